/* Single random numbers, served from small pools that the vector kernels fill. */
#ifndef CUCKOOPT_DRAWS_H
#define CUCKOOPT_DRAWS_H

#include "simd/random.h"

enum { CK_POOL_SIZE = 32 };

typedef struct {
    double numbers[CK_POOL_SIZE + CK_FILL_SLACK];
    size_t left;
} ck_pool;

typedef struct {
    ck_stream stream;
    const ck_random_kernels *kernels;
    ck_pool uniforms, normals;
} ck_draws;

/* Empties the pools, so that the stream is all that a checkpoint has to keep. */
static inline void ck_drop_pools(ck_draws *draws) {
    draws->uniforms.left = draws->normals.left = 0;
}

static inline double ck_take(ck_draws *draws, ck_pool *pool, ck_fill *fill) {
    if (pool->left == 0) {
        fill(&draws->stream, pool->numbers, CK_POOL_SIZE);
        pool->left = CK_POOL_SIZE;
    }
    return pool->numbers[--pool->left];
}

/* In [0, 1). */
static inline double ck_uniform(ck_draws *draws) {
    return ck_take(draws, &draws->uniforms, draws->kernels->uniform);
}

static inline double ck_normal(ck_draws *draws, double mean, double deviation) {
    return mean + deviation * ck_take(draws, &draws->normals, draws->kernels->normal);
}

/* One of 0 to count - 1. The signed conversions are single instructions. */
static inline size_t ck_index(ck_draws *draws, size_t count) {
    return (size_t)(int64_t)(ck_uniform(draws) * (double)(int64_t)count);
}

/* Fills picks[have] to picks[want - 1] with indices below `count`, each unlike all before it for
 * as long as one is left. */
static inline void ck_distinct(ck_draws *draws, size_t count, size_t *picks, size_t have,
                               size_t want) {
    while (have < want) {
        picks[have] = ck_index(draws, count);
        size_t first = 0;
        while (picks[first] != picks[have]) first++;
        if (first == have || have >= count) have++;
    }
}

#endif
