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


cdef extern from *:
    """
    #if REFRAC_LANES > 1
      #if defined(__x86_64__)
        #include <immintrin.h>
      #endif
      typedef long long refrac_mask __attribute__((vector_size(8 * REFRAC_LANES)));
      #define refrac_less(a, b) ((refrac_mask) ((a) < (b)))
      static inline refrac_lanes refrac_choose(refrac_mask mask, refrac_lanes yes, refrac_lanes no) {
          return (refrac_lanes) (((refrac_mask) yes & mask) | ((refrac_mask) no & ~mask));
      }
      static inline int refrac_any(refrac_mask mask) {
      #if REFRAC_LANES == 8
          return _mm512_test_epi64_mask((__m512i) mask, (__m512i) mask) != 0;
      #elif REFRAC_LANES == 4
          return _mm256_movemask_pd((__m256d) mask) != 0;
      #else
          return (mask[0] | mask[1]) != 0;
      #endif
      }
      static inline refrac_lanes refrac_root(refrac_lanes x) {
      #if REFRAC_LANES == 8
          return _mm512_sqrt_pd(x);
      #elif REFRAC_LANES == 4
          return _mm256_sqrt_pd(x);
      #else
          refrac_lanes y = {__builtin_sqrt(x[0]), __builtin_sqrt(x[1])};
          return y;
      #endif
      }
    #else
      #include <math.h>
      typedef long long refrac_mask;
      #define refrac_less(a, b) (-(refrac_mask) ((a) < (b)))
      #define refrac_choose(mask, yes, no) ((mask) ? (yes) : (no))
      #define refrac_any(mask) ((mask) != 0)
      #define refrac_root sqrt
    #endif
    """
    ctypedef long long mask "refrac_mask"
    mask less "refrac_less"(lanes a, lanes b) noexcept nogil
    lanes choose "refrac_choose"(mask where, lanes yes, lanes no) noexcept nogil
    bint any_lane "refrac_any"(mask where) noexcept nogil
    lanes root "refrac_root"(lanes x) noexcept nogil
