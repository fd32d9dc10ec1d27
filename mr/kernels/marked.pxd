# How many vertices of a list have a wanted mark: the inner loop of counting triangles. The vector version
# is chosen at run time. It reads four bytes at each mark, so `marks` needs three to spare.

from libc.stdint cimport int32_t, int64_t, uint8_t

cdef extern from *:
    """
    typedef int64_t (*marked_function)(const int32_t *, Py_ssize_t, const uint8_t *, uint8_t);

    static int64_t marked_plain(const int32_t *list, Py_ssize_t length, const uint8_t *marks, uint8_t want) {
        int64_t found = 0;
        for (Py_ssize_t i = 0; i < length; i++) found += (marks[list[i]] & want) != 0;
        return found;
    }

    #if defined(__x86_64__) && defined(__GNUC__) && defined(__linux__)
    #include <immintrin.h>

    __attribute__((target("avx512f,popcnt")))
    static int64_t marked_avx512(const int32_t *list, Py_ssize_t length, const uint8_t *marks, uint8_t want) {
        const __m512i wanted = _mm512_set1_epi32(want), none = _mm512_setzero_si512();
        int64_t found = 0;
        for (; length > 0; list += 16, length -= 16) {
            __mmask16 lanes = length < 16 ? (1u << length) - 1 : 0xFFFF;
            __m512i vertices = _mm512_maskz_loadu_epi32(lanes, list);
            __m512i got = _mm512_mask_i32gather_epi32(none, lanes, vertices, marks, 1);
            found += __builtin_popcount(_mm512_test_epi32_mask(got, wanted));
        }
        return found;
    }

    /* VPOPCNTDQ stands for a recent processor; the first with AVX-512 slow their clock for it. */
    static marked_function fastest_marked(void) {
        return __builtin_cpu_supports("avx512vpopcntdq") ? marked_avx512 : marked_plain;
    }
    #else
    static marked_function fastest_marked(void) { return marked_plain; }
    #endif
    """
    ctypedef int64_t (*marked_function)(const int32_t*, Py_ssize_t, const uint8_t*, uint8_t) noexcept nogil
    int64_t marked_plain(const int32_t*, Py_ssize_t, const uint8_t*, uint8_t) noexcept nogil
    marked_function fastest_marked()
