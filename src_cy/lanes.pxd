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


cdef extern from *:
    """
    #include <string.h>
    static inline refrac_lanes refrac_load(const double* source) {
        refrac_lanes value;
        memcpy(&value, source, sizeof value);
        return value;
    }
    static inline void refrac_store(double* target, refrac_lanes value) { memcpy(target, &value, sizeof value); }
    #if REFRAC_LANES > 1
      #define refrac_magnitude(x) ((refrac_lanes) ((refrac_mask) (x) & 0x7fffffffffffffffLL))
    #else
      #define refrac_magnitude fabs
    #endif
    static inline void refrac_transpose(refrac_lanes* v) {
    #if REFRAC_LANES == 8
        refrac_lanes a[8], b[8];
        for (int k = 0; k < 8; k += 2) {
            a[k] = _mm512_unpacklo_pd(v[k], v[k + 1]);
            a[k + 1] = _mm512_unpackhi_pd(v[k], v[k + 1]);
        }
        for (int k = 0; k < 4; k++) {
            int i = k + (k & 2);
            b[i] = _mm512_shuffle_f64x2(a[i], a[i + 2], 0x88);
            b[i + 2] = _mm512_shuffle_f64x2(a[i], a[i + 2], 0xdd);
        }
        for (int k = 0; k < 4; k++) {
            v[k] = _mm512_shuffle_f64x2(b[k], b[k + 4], 0x88);
            v[k + 4] = _mm512_shuffle_f64x2(b[k], b[k + 4], 0xdd);
        }
    #elif REFRAC_LANES == 4
        refrac_lanes a[4] = {
            _mm256_unpacklo_pd(v[0], v[1]), _mm256_unpackhi_pd(v[0], v[1]),
            _mm256_unpacklo_pd(v[2], v[3]), _mm256_unpackhi_pd(v[2], v[3]),
        };
        for (int k = 0; k < 2; k++) {
            v[k] = _mm256_permute2f128_pd(a[k], a[k + 2], 0x20);
            v[k + 2] = _mm256_permute2f128_pd(a[k], a[k + 2], 0x31);
        }
    #elif REFRAC_LANES == 2
        refrac_lanes first = {v[0][0], v[1][0]}, second = {v[0][1], v[1][1]};
        v[0] = first, v[1] = second;
    #endif
    }
    """
    lanes load "refrac_load"(const double* source) noexcept nogil
    void store "refrac_store"(double* target, lanes value) noexcept nogil
    lanes magnitude "refrac_magnitude"(lanes x) noexcept nogil
    void transpose "refrac_transpose"(lanes* square) noexcept nogil


cdef inline lanes larger(lanes a, lanes b) noexcept nogil:
    return choose(less(a, b), b, a)


cdef inline lanes smaller(lanes a, lanes b) noexcept nogil:
    return choose(less(b, a), b, a)


cdef inline lanes load_some(const double* source, Py_ssize_t count) noexcept nogil:
    """Up to `count` values, at least one. Spare lanes repeat the last."""
    cdef double values[8]
    cdef Py_ssize_t lane
    if count >= LANES:
        return load(source)
    for lane in range(LANES):
        values[lane] = source[min(lane, count - 1)]
    return load(values)


cdef inline void interleave(
    const double* source, Py_ssize_t rows, Py_ssize_t stride, Py_ssize_t count, lanes* block
) noexcept nogil:
    """`count` values of each of `rows` rows, a row a lane. Spare lanes repeat the last row."""
    cdef lanes square[8]
    cdef Py_ssize_t k, part, lane
    for part in range(count // LANES):
        for lane in range(LANES):
            square[lane] = load(source + min(lane, rows - 1) * stride + part * LANES)
        transpose(square)
        for lane in range(LANES):
            block[part * LANES + lane] = square[lane]
    for k in range(count // LANES * LANES, count):
        for lane in range(LANES):
            (<double*> &block[k])[lane] = source[min(lane, rows - 1) * stride + k]


cdef inline void separate(
    const lanes* block, Py_ssize_t rows, Py_ssize_t stride, Py_ssize_t count, double* target
) noexcept nogil:
    """The reverse of `interleave`."""
    cdef lanes square[8]
    cdef Py_ssize_t k, part, lane
    for part in range(count // LANES):
        for lane in range(LANES):
            square[lane] = block[part * LANES + lane]
        transpose(square)
        for lane in range(LANES):
            if lane < rows:
                store(target + lane * stride + part * LANES, square[lane])
    for k in range(count // LANES * LANES, count):
        for lane in range(min(<Py_ssize_t> LANES, rows)):
            target[lane * stride + k] = (<const double*> &block[k])[lane]
