# A SIMD vector of floats, as wide as the instruction set being compiled for: the twin of lanes.pxd.

cdef extern from *:
    """
    #include <string.h>
    #if defined(__GNUC__) || defined(__clang__)
      #if defined(__AVX512F__)
        #define REFRAC_FLOATS 16
      #elif defined(__AVX2__)
        #define REFRAC_FLOATS 8
      #else
        #define REFRAC_FLOATS 4
      #endif
      typedef float refrac_floats __attribute__((vector_size(4 * REFRAC_FLOATS), aligned(4), may_alias));
      typedef int refrac_signs __attribute__((vector_size(4 * REFRAC_FLOATS)));
      typedef float refrac_four __attribute__((vector_size(16), aligned(4), may_alias));
      #define refrac_rectified(x) ((refrac_floats) ((refrac_signs) (x) & ((x) > 0)))
      static inline refrac_floats refrac_greater(refrac_floats a, refrac_floats b) {
          return (refrac_floats) (((refrac_signs) a & (a > b)) | ((refrac_signs) b & ~(a > b)));
      }
      #if defined(__clang__)
        #define refrac_shuffle __builtin_shufflevector
      #else
        typedef int refrac_places __attribute__((vector_size(16)));
        #define refrac_shuffle(a, b, ...) __builtin_shuffle(a, b, (refrac_places) {__VA_ARGS__})
      #endif
      static inline void refrac_turn(const float* from, Py_ssize_t from_stride, float* to, Py_ssize_t to_stride) {
          refrac_four row[4];
          for (int k = 0; k < 4; k++) row[k] = *(const refrac_four*) (from + k * from_stride);
          refrac_four a = refrac_shuffle(row[0], row[1], 0, 4, 1, 5), b = refrac_shuffle(row[2], row[3], 0, 4, 1, 5);
          refrac_four c = refrac_shuffle(row[0], row[1], 2, 6, 3, 7), d = refrac_shuffle(row[2], row[3], 2, 6, 3, 7);
          row[0] = refrac_shuffle(a, b, 0, 1, 4, 5), row[1] = refrac_shuffle(a, b, 2, 3, 6, 7);
          row[2] = refrac_shuffle(c, d, 0, 1, 4, 5), row[3] = refrac_shuffle(c, d, 2, 3, 6, 7);
          for (int k = 0; k < 4; k++) *(refrac_four*) (to + k * to_stride) = row[k];
      }
    #else
      #define REFRAC_FLOATS 1
      typedef float refrac_floats;
      #define refrac_rectified(x) ((x) > 0 ? (x) : 0)
      #define refrac_greater(a, b) ((a) > (b) ? (a) : (b))
      static inline void refrac_turn(const float* from, Py_ssize_t from_stride, float* to, Py_ssize_t to_stride) {
          for (int k = 0; k < 16; k++) to[k % 4 * to_stride + k / 4] = from[k / 4 * from_stride + k % 4];
      }
    #endif
    static inline refrac_floats refrac_repeated(float value) {
        refrac_floats zero = {0};
        return value - zero;
    }
    """
    ctypedef float floats "refrac_floats"
    const int FLOATS "REFRAC_FLOATS"
    floats repeated "refrac_repeated"(float value) noexcept nogil
    floats rectified "refrac_rectified"(floats x) noexcept nogil
    floats greater "refrac_greater"(floats a, floats b) noexcept nogil
    void turn "refrac_turn"(const float* source, Py_ssize_t source_stride, float* target, Py_ssize_t target_stride) noexcept nogil


cdef inline void transposed(
    const float* source, Py_ssize_t rows, Py_ssize_t columns, Py_ssize_t source_stride, float* target,
    Py_ssize_t target_stride,
) noexcept nogil:
    """Four rows and columns at a time, and then what is left."""
    cdef Py_ssize_t row, column
    for row in range(rows >> 2):
        for column in range(columns >> 2):
            turn(source + 4 * (row * source_stride + column), source_stride, target + 4 * (column * target_stride + row), target_stride)
    for row in range(rows):
        for column in range(columns & ~3 if row < rows & ~3 else 0, columns):
            target[column * target_stride + row] = source[row * source_stride + column]
