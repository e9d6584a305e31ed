/* Adding vectors into the rows of a table, one row a lane. */
#ifndef GW_SCATTER_H
#define GW_SCATTER_H

#include "gwcore/kernels/vec.h"

/* Each lane of `rows` is 2^52 + an index. Point there in the table. */
GW_INLINE void gw_find_rows(double **found, double *table, const double *rows) {
    for (int i = 0; i < GW_LANES; i++) {
        uint64_t bits;
        memcpy(&bits, rows + i, sizeof bits);
        found[i] = table + (uint32_t)bits;
    }
}

/* Add each lane's (a, b, c, d) to its row, from this column on. */
GW_INLINE void gw_scatter(double **rows, ptrdiff_t column, vec a, vec b, vec c, vec d) {
#if GW_LANES >= 4 && defined(GW_X86)
    for (int i = 0; i < GW_LANES; i += 4) {
#define GW_FOUR(v) ((__m256d){v[i], v[i + 1], v[i + 2], v[i + 3]})
#define GW_ADD(lane, v) (*(gw_four *)(rows[i + lane] + column) += (v))
        typedef double gw_four __attribute__((vector_size(32), aligned(8)));
        __m256d even = _mm256_unpacklo_pd(GW_FOUR(a), GW_FOUR(b));
        __m256d odd = _mm256_unpackhi_pd(GW_FOUR(a), GW_FOUR(b));
        __m256d later_even = _mm256_unpacklo_pd(GW_FOUR(c), GW_FOUR(d));
        __m256d later_odd = _mm256_unpackhi_pd(GW_FOUR(c), GW_FOUR(d));
        GW_ADD(0, _mm256_insertf128_pd(even, _mm256_castpd256_pd128(later_even), 1));
        GW_ADD(1, _mm256_insertf128_pd(odd, _mm256_castpd256_pd128(later_odd), 1));
        GW_ADD(2, _mm256_permute2f128_pd(even, later_even, 0x31));
        GW_ADD(3, _mm256_permute2f128_pd(odd, later_odd, 0x31));
#undef GW_FOUR
#undef GW_ADD
    }
#else
    double lanes[4][GW_LANES];
    gw_store(lanes[0], 0, a), gw_store(lanes[1], 0, b);
    gw_store(lanes[2], 0, c), gw_store(lanes[3], 0, d);
    for (int i = 0; i < GW_LANES; i++)
        for (int k = 0; k < 4; k++) rows[i][column + k] += lanes[k][i];
#endif
}

/* Bit i is set where lane i is negative. */
GW_INLINE unsigned gw_signs(vec v) {
#if GW_LANES == 8 && defined(GW_X86)
    return _mm512_movepi64_mask(_mm512_castpd_si512(v));
#elif defined(GW_X86)
    return GW_X86(movemask)(v);
#else
    double lanes[GW_LANES];
    unsigned bits = 0;
    gw_store(lanes, 0, v);
    for (int i = 0; i < GW_LANES; i++) bits |= (unsigned)(lanes[i] < 0) << i;
    return bits;
#endif
}

#endif
