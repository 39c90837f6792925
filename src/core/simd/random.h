/* Random numbers, made eight at a time so that every instruction set draws the same ones. */
#ifndef CUCKOOPT_RANDOM_H
#define CUCKOOPT_RANDOM_H

#include <stddef.h>
#include <stdint.h>

enum { CK_STREAM_LANES = 8 };

/* Eight interleaved xoshiro256++ generators (Blackman and Vigna). Needs no special alignment. */
typedef struct {
    uint64_t state[4][CK_STREAM_LANES];
} ck_stream;

void ck_stream_seed(ck_stream *stream, uint64_t seed);

/* Output number `index`, from 0, of the SplitMix64 generator (Steele, Lea and Flood). Adding n
 * steps to the seed skips n outputs. */
uint64_t ck_splitmix(uint64_t seed, uint64_t index);
#define CK_SPLITMIX_STEP UINT64_C(0x9e3779b97f4a7c15)

/* Writes `count` draws. It may write up to CK_FILL_SLACK more, so `out` needs that much room. */
typedef void ck_fill(ck_stream *stream, double *out, size_t count);
enum { CK_FILL_SLACK = 32 };

typedef struct {
    ck_fill *uniform; /* in [0, 1) */
    ck_fill *normal;  /* standard */
    ck_fill *levy;    /* Mantegna's step at beta = 1.5, times a standard normal; always finite */

    /* The same for any beta, with Mantegna's sigma for it. It is several times slower. */
    void (*any_levy)(ck_stream *stream, double *out, size_t count, double beta, double sigma);
} ck_random_kernels;

/* Mantegna's sigma, for a beta between 0 and 2. */
double ck_mantegna_sigma(double beta);

#endif
