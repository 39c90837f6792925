/* The distributions of random.h. Compiled once per instruction set. */
#include "simd/dispatch.h"
#include "simd/exponential.h"
#include "simd/trigonometry.h"

/* LANES of a stream's eight generators, held in registers. */
typedef struct {
    vbits s[4];
} generators;

CK_INLINE vbits rotate_left(vbits x, int by) {
    return (x << by) | (x >> (64 - by));
}

CK_INLINE vbits next_bits(generators *g) {
    vbits *s = g->s;
    vbits result = rotate_left(s[0] + s[3], 23) + s[0], shifted = s[1] << 17;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = rotate_left(s[3], 45);
    return result;
}

/* The top 52 bits, as a number in [1, 2). */
CK_INLINE vec one_to_two(vbits bits) {
    return (vec)((bits >> 12) | (vbits)splat(1.0));
}

/* Uniform in (0, 1), and never exactly 1/2. */
CK_INLINE vec open_unit(vbits bits) {
    return one_to_two(bits) - (1 - 0x1p-53);
}

CK_INLINE vec log_of_uniform(generators *g) {
    return vlog_normal(open_unit(next_bits(g)));
}

CK_INLINE void draw_uniform(generators *g, double *out) {
    vstore(out, one_to_two(next_bits(g)) - 1.0);
}

/* Box and Muller's pair. The angle covers half the circle, and a spare bit picks the half. */
CK_INLINE void draw_normal_pair(generators *g, double *out) {
    vec radius = vsqrt(-2.0 * log_of_uniform(g));
    vbits bits = next_bits(g);
    vec angle = open_unit(bits) - 0.5;
    vstore(out, radius * vsinpi_reduced(angle));
    vstore(out + CK_STREAM_LANES, radius * vnegate_if(bits, vcospi_reduced(angle)));
}

/* The product of two standard normals. For Box and Muller's pair it is -log(U) sin(2 angle). */
CK_INLINE vec normal_product(generators *g) {
    vec size = log_of_uniform(g);
    return size * vsinpi_reduced(open_unit(next_bits(g)) - 0.5);
}

/* Mantegna's sigma u / |v|^(2/3), times a third normal. Two draws share one pair of v, whose
 * squares need no square root and are never zero. */
CK_INLINE void draw_levy_pair(generators *g, double *out) {
    const double sigma = 0.6965745025576968;
    vec radius_squared = -2.0 * log_of_uniform(g);
    vec angle = 0.5 * open_unit(next_bits(g));
    vec first = radius_squared * vsquare(vsinpi_reduced(angle));
    vec second = radius_squared * vsquare(vsinpi_reduced(0.5 - angle));
    vstore(out, sigma * normal_product(g) * vinverse_cbrt(first));
    vstore(out + CK_STREAM_LANES, sigma * normal_product(g) * vinverse_cbrt(second));
}

/* Generator k writes out[k], out[k + 8] and so on, whatever the width of a vector. One call of
 * `draw` gives `rows` numbers from each generator. */
CK_INLINE void fill(ck_stream *stream, double *out, size_t count, void draw(generators *, double *),
                    size_t rows) {
    for (size_t lane = 0; lane < CK_STREAM_LANES; lane += LANES) {
        generators g;
        for (int k = 0; k < 4; k++) memcpy(&g.s[k], &stream->state[k][lane], sizeof(vbits));
        for (size_t i = 0; i < count; i += rows * CK_STREAM_LANES) draw(&g, out + i + lane);
        for (int k = 0; k < 4; k++) memcpy(&stream->state[k][lane], &g.s[k], sizeof(vbits));
    }
}

static void uniform(ck_stream *stream, double *out, size_t count) {
    fill(stream, out, count, draw_uniform, 1);
}

static void normal(ck_stream *stream, double *out, size_t count) {
    fill(stream, out, count, draw_normal_pair, 2);
}

static void levy(ck_stream *stream, double *out, size_t count) {
    fill(stream, out, count, draw_levy_pair, 2);
}

const ck_random_kernels CK_VARIANT(ck_random) = {uniform, normal, levy};
