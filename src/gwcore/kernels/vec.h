/* Vector primitives. Cython takes `vec` for a double, so its arithmetic compiles to vector code. */
#ifndef GW_VEC_H
#define GW_VEC_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifndef GW_LANES
#if defined(__AVX512F__)
#define GW_LANES 8
#elif defined(__AVX2__)
#define GW_LANES 4
#elif defined(__GNUC__) || defined(__clang__)
#define GW_LANES 2
#else
#define GW_LANES 1
#endif
#endif

#if GW_LANES == 8 && defined(__AVX512F__)
#define GW_X86(operation) _mm512_##operation##_pd
#elif GW_LANES == 4 && defined(__AVX2__)
#define GW_X86(operation) _mm256_##operation##_pd
#elif GW_LANES == 2 && defined(__SSE2__)
#define GW_X86(operation) _mm_##operation##_pd
#endif

#if defined(GW_X86) && GW_LANES == 2
#include <emmintrin.h> /* the full header takes as long to compile as a module */
#elif defined(GW_X86)
#include <immintrin.h>
#endif

#if GW_LANES > 1
#define GW_IS_ZERO(v) (__builtin_constant_p(v[0]) && v[0] == 0)
#define GW_INLINE static inline __attribute__((always_inline))
typedef double vec __attribute__((vector_size(8 * GW_LANES)));
typedef vec gw_unaligned __attribute__((aligned(8)));
typedef uint64_t gw_bits __attribute__((vector_size(8 * GW_LANES)));
#define GW_LESS(a, b) ((gw_bits)((a) < (b)))
#else
#define GW_INLINE static inline
typedef double vec, gw_unaligned;
typedef uint64_t gw_bits;
#define GW_LESS(a, b) (-(gw_bits)((a) < (b)))
#endif

#define GW_SIGN 0x8000000000000000ULL

/* Unaligned, and able to alias only doubles: a store then leaves pointers in their registers. */
GW_INLINE vec gw_load(const double *from, ptrdiff_t i) { return ((const gw_unaligned *)from)[i]; }
GW_INLINE void gw_store(double *to, ptrdiff_t i, vec v) { ((gw_unaligned *)to)[i] = v; }
GW_INLINE vec gw_splat(double x) { vec zero = {0}; return x - zero; }
GW_INLINE gw_bits gw_to_bits(vec v) { gw_bits b; memcpy(&b, &v, sizeof b); return b; }
GW_INLINE vec gw_from_bits(gw_bits b) { vec v; memcpy(&v, &b, sizeof v); return v; }

/* a < b ? yes : no, in each lane */
GW_INLINE vec gw_if_less(vec a, vec b, vec yes, vec no) {
#if GW_LANES == 8 && defined(GW_X86)
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OS), no, yes);
#else
    gw_bits mask = GW_LESS(a, b);
#if GW_LANES == 4 && defined(GW_X86)
    if (!GW_IS_ZERO(yes) && !GW_IS_ZERO(no)) return _mm256_blendv_pd(no, yes, gw_from_bits(mask));
#endif
    return gw_from_bits((mask & gw_to_bits(yes)) | (~mask & gw_to_bits(no)));
#endif
}
GW_INLINE vec gw_abs(vec v) { return gw_from_bits(gw_to_bits(v) & ~GW_SIGN); }

/* v, negated in the lanes where `sign` is negative */
GW_INLINE vec gw_signed(vec v, vec sign) {
    return gw_from_bits(gw_to_bits(v) ^ (gw_to_bits(sign) & GW_SIGN));
}

/* 2^k, from a double whose lowest bits hold k + 1023 */
GW_INLINE vec gw_to_exponent(vec v) { return gw_from_bits(gw_to_bits(v) << 52); }

/* 2^52 + the biased exponent of a positive v */
GW_INLINE vec gw_from_exponent(vec v) {
    return gw_from_bits((gw_to_bits(v) >> 52) | 0x4330000000000000ULL);
}

#ifdef GW_X86
GW_INLINE vec gw_sqrt(vec v) { return GW_X86(sqrt)(v); }
GW_INLINE vec gw_min(vec a, vec b) { return GW_X86(min)(a, b); }
GW_INLINE vec gw_max(vec a, vec b) { return GW_X86(max)(a, b); }
#else
GW_INLINE vec gw_sqrt(vec v) {
    double lanes[GW_LANES];
    gw_store(lanes, 0, v);
    for (int i = 0; i < GW_LANES; i++) lanes[i] = sqrt(lanes[i]);
    return gw_load(lanes, 0);
}
GW_INLINE vec gw_min(vec a, vec b) { return gw_if_less(a, b, a, b); }
GW_INLINE vec gw_max(vec a, vec b) { return gw_if_less(b, a, a, b); }
#endif

/* A root and its inverse take two slow steps, which a loop can run on different vectors.
   The inverse stays finite, as if square were at least `least`. */
#if GW_LANES == 8 && defined(GW_X86)
/* Refining an estimate, from 14 bits to 42 and on to all, is far faster than the divider. */
GW_INLINE vec gw_begin_root(vec square, double least) {
    vec safe = gw_max(square, gw_splat(least)), y = _mm512_rsqrt14_pd(safe);
    vec error = _mm512_fnmadd_pd(safe * y, y, gw_splat(1));
    return _mm512_fmadd_pd(y * error, 0.375 * error + 0.5, y);
}
GW_INLINE vec gw_finish_root(vec square, vec y, double least, vec *inverse) {
    vec root = square * y;
    root = _mm512_fmadd_pd(_mm512_fnmadd_pd(root, root, square), 0.5 * y, root);
    *inverse = _mm512_fmadd_pd(_mm512_fnmadd_pd(root, y, gw_splat(1)), y, y);
    return root;
}
#else
GW_INLINE vec gw_begin_root(vec square, double least) { return gw_sqrt(square); }
GW_INLINE vec gw_finish_root(vec square, vec root, double least, vec *inverse) {
    *inverse = 1 / gw_max(root, gw_splat(sqrt(least)));
    return root;
}
#endif

/* Vector i of each column of dense rows of two or three values. */
GW_INLINE void gw_load_rows(const double *from, ptrdiff_t width, ptrdiff_t i, vec *out) {
    from += i * width * GW_LANES;
#if GW_LANES == 4 && defined(GW_X86)
#define GW_HALVES(k) _mm256_loadu2_m128d(from + 2 * width + k, from + k)
    vec first = GW_HALVES(0), second = GW_HALVES(2);
    if (width == 2) {
        out[0] = _mm256_unpacklo_pd(first, second), out[1] = _mm256_unpackhi_pd(first, second);
    } else {
        vec third = GW_HALVES(4);
        out[0] = _mm256_blend_pd(first, second, 10), out[1] = _mm256_shuffle_pd(first, third, 5);
        out[2] = _mm256_blend_pd(second, third, 10);
    }
#undef GW_HALVES
#elif GW_LANES == 8
#ifdef __clang__
#define GW_PICK __builtin_shufflevector
#else
#define GW_PICK(a, b, ...) __builtin_shuffle(a, b, (gw_bits){__VA_ARGS__})
#endif
    vec a = gw_load(from, 0), b = gw_load(from, 1);
    if (width == 2) {
        out[0] = GW_PICK(a, b, 0, 2, 4, 6, 8, 10, 12, 14);
        out[1] = GW_PICK(a, b, 1, 3, 5, 7, 9, 11, 13, 15);
    } else {
        vec c = gw_load(from, 2);
        out[0] = GW_PICK(GW_PICK(a, b, 0, 3, 6, 9, 12, 15, 0, 0), c, 0, 1, 2, 3, 4, 5, 10, 13);
        out[1] = GW_PICK(GW_PICK(a, b, 1, 4, 7, 10, 13, 0, 0, 0), c, 0, 1, 2, 3, 4, 8, 11, 14);
        out[2] = GW_PICK(GW_PICK(a, b, 2, 5, 8, 11, 14, 0, 0, 0), c, 0, 1, 2, 3, 4, 9, 12, 15);
    }
#undef GW_PICK
#else
    for (ptrdiff_t k = 0; k < width; k++) {
        double lanes[GW_LANES];
        for (int j = 0; j < GW_LANES; j++) lanes[j] = from[j * width + k];
        out[k] = gw_load(lanes, 0);
    }
#endif
}

/* The address need not be valid. */
GW_INLINE void gw_prefetch(const double *from, ptrdiff_t i) {
#if defined(__GNUC__) || defined(__clang__)
    __builtin_prefetch((const void *)((uintptr_t)from + i * sizeof(double)), 0, 3);
#endif
}

GW_INLINE double gw_total(vec v) {
#if GW_LANES == 8
    return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
#elif GW_LANES == 4
    typedef double half __attribute__((vector_size(16)));
    half sum = (half){v[0], v[1]} + (half){v[2], v[3]};
    return sum[0] + sum[1];
#elif GW_LANES == 2
    return v[0] + v[1];
#else
    return v;
#endif
}

GW_INLINE double gw_largest(vec v) {
#if GW_LANES == 8 && defined(GW_X86)
    return _mm512_reduce_max_pd(v);
#else
    double lanes[GW_LANES];
    gw_store(lanes, 0, v);
    for (int i = 1; i < GW_LANES; i++) lanes[0] = lanes[0] > lanes[i] ? lanes[0] : lanes[i];
    return lanes[0];
#endif
}

#endif
