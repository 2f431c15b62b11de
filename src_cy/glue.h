/* Included ahead of every module. Most of a module's C only passes arguments, and most of the compiler's time would go
   there. These settings keep that part small; the loops, which hold no Python object, are not touched. */

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#undef Py_DECREF
#undef Py_XDECREF
#define Py_DECREF(object) Py_DecRef((PyObject*) (object))
#define Py_XDECREF(object) Py_DecRef((PyObject*) (object))

#define CYTHON_UNPACK_METHODS 0
#define CYTHON_USE_DICT_VERSIONS 0
#define CYTHON_USE_PYLIST_INTERNALS 0
#define CYTHON_USE_PYLONG_INTERNALS 0

/* Cython marks with this the code that runs once, at import. */
#if !defined(__clang__)
  #define CYTHON_SMALL_CODE __attribute__((optimize(0)))
#endif
