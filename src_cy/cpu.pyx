"""Which instruction sets the processor and the operating system support."""

cdef extern from *:
    """
    #if (defined(__GNUC__) || defined(__clang__)) && defined(__x86_64__)
      #define REFRAC_HAS(feature) __builtin_cpu_supports(feature)
    #else
      #define REFRAC_HAS(feature) 0
    #endif
    #define REFRAC_HAS_AVX2 (REFRAC_HAS("avx2") && REFRAC_HAS("fma"))
    #define REFRAC_HAS_AVX512 (REFRAC_HAS("avx512f") && REFRAC_HAS("avx512bw") \
        && REFRAC_HAS("avx512dq") && REFRAC_HAS("avx512vl"))
    """
    bint REFRAC_HAS_AVX2
    bint REFRAC_HAS_AVX512


def instruction_sets():
    """Names of the usable instruction sets, slowest first."""
    names = ["baseline"]
    if REFRAC_HAS_AVX2:
        names.append("avx2")
        if REFRAC_HAS_AVX512:
            names.append("avx512")
    return names
