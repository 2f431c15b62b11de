# A SIMD vector of doubles, as wide as the instruction set being compiled for. Cython is told
# that it is a double, so plain arithmetic on it becomes vector code.

cdef extern from *:
    """
    #if defined(__GNUC__) || defined(__clang__)
      #if defined(__AVX512F__)
        #define REFRAC_LANES 8
      #elif defined(__AVX2__)
        #define REFRAC_LANES 4
      #else
        #define REFRAC_LANES 2
      #endif
      typedef double refrac_lanes __attribute__((vector_size(8 * REFRAC_LANES), may_alias));
    #else
      #define REFRAC_LANES 1
      typedef double refrac_lanes;
    #endif
    static inline refrac_lanes refrac_splat(double value) {
        refrac_lanes zero = {0};
        return zero + value;
    }
    """
    ctypedef double lanes "refrac_lanes"
    const int LANES "REFRAC_LANES"
    lanes splat "refrac_splat"(double value) noexcept nogil
