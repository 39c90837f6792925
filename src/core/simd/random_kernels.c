/* The distributions of random.h. Compiled once per instruction set. */
#include "simd/dispatch.h"
#include "simd/exponential.h"
#include "simd/single.h"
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

/* Two uniform floats in (0, 1) from each word. They keep 31 bits near 0, which makes the tails. */
CK_INLINE vfloat open_unit_floats(vbits bits) {
    return vfmaf(to_float((vint32)((vuint32)bits >> 1)), 0x1.fffffep-32f, 0x1p-32f);
}

/* A sampler writes a few rows of draws to `out`. Its generators are those from `lane` on, and each
 * generator has its own places in a row, whatever the width of a vector. */
typedef void sampler(generators *g, double *out, size_t lane);
enum { ROW = CK_STREAM_LANES };

CK_INLINE void sample_uniform(generators *g, double *out, size_t lane) {
    vstore(out + lane, one_to_two(next_bits(g)) - 1.0);
}

/* Box and Muller's pair. The angle covers half the circle, and a spare bit picks the half. */
CK_INLINE void sample_normal(generators *g, double *out, size_t lane) {
    vec radius = vsqrt(-2.0 * vlog_normal(open_unit(next_bits(g))));
    vbits bits = next_bits(g);
    vec angle = open_unit(bits) - 0.5;
    vstore(out + lane, radius * at_one(sinpi_reduced_each, angle));
    vstore(out + ROW + lane, radius * vnegate_if(bits, at_one(cospi_reduced_each, angle)));
}

/* The product of two standard normals. For Box and Muller's pair it is -log(U) sin(2 angle). */
CK_INLINE vfloat normal_product(generators *g) {
    vfloat size = vlogf(open_unit_floats(next_bits(g)));
    return size * vsinpif(0x1p-32f * to_float((vint32)next_bits(g)));
}

/* Mantegna's sigma u / |v|^(2/3), times a third normal. Two steps share one pair of v, whose
 * squares need no square root and are never zero. */
CK_INLINE void sample_levy(generators *g, double *out, size_t lane) {
    const float sigma = 0.6965745f;
    vfloat radius_squared = -2.0f * vlogf(open_unit_floats(next_bits(g)));
    vbits angle = next_bits(g);
    vfloat sine = vsinpif(0.5f * open_unit_floats(angle));
    vfloat cosine = vsinpif(0.5f * open_unit_floats(~angle));
    vfloat first = sigma * vinverse_cbrtf(radius_squared * sine * sine);
    vfloat second = sigma * vinverse_cbrtf(radius_squared * cosine * cosine);
    vstore_widened(out + 2 * lane, first * normal_product(g));
    vstore_widened(out + 2 * (ROW + lane), second * normal_product(g));
}

CK_INLINE void fill(ck_stream *stream, double *out, size_t count, sampler *sample, size_t rows) {
    for (size_t lane = 0; lane < CK_STREAM_LANES; lane += LANES) {
        generators g;
        for (int k = 0; k < 4; k++) memcpy(&g.s[k], &stream->state[k][lane], sizeof(vbits));
        for (size_t i = 0; i < count; i += rows * ROW) sample(&g, out + i, lane);
        for (int k = 0; k < 4; k++) memcpy(&stream->state[k][lane], &g.s[k], sizeof(vbits));
    }
}

static void uniform(ck_stream *stream, double *out, size_t count) {
    fill(stream, out, count, sample_uniform, 1);
}

static void normal(ck_stream *stream, double *out, size_t count) {
    fill(stream, out, count, sample_normal, 2);
}

static void levy(ck_stream *stream, double *out, size_t count) {
    fill(stream, out, count, sample_levy, 4);
}

static void any_levy(ck_stream *stream, double *out, size_t count, double beta, double sigma) {
    enum { CHUNK = CK_FILL_SLACK };
    double normals[3 * CHUNK];
    for (size_t done = 0; done < count; done += CHUNK) {
        normal(stream, normals, 3 * CHUNK);
        for (size_t i = 0; i < CHUNK; i += LANES) {
            const vec u = vload(normals + i), v = vload(normals + CHUNK + i);
            const vec tail = vexp(vlog_normal(vabs(v)) / -beta);
            vstore(out + done + i, sigma * u * tail * vload(normals + 2 * CHUNK + i));
        }
    }
}

const ck_random_kernels CK_VARIANT(ck_random) = {uniform, normal, levy, any_levy};
