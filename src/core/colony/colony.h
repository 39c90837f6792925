/* The nests and the current pass: all that a method sees. Points are in the box [-1, 1]^dim. */
#ifndef CUCKOOPT_COLONY_H
#define CUCKOOPT_COLONY_H

#include "colony/draws.h"
#include "colony/rows.h"
#include "colony/score.h"

/* An offered trial belongs to no pass: see search/steer.h. */
typedef enum { CK_SCATTER, CK_FLIGHT, CK_DISCOVERY, CK_OFFERED } ck_pass_kind;

/* What is known of a candidate besides its point. It comes back with the candidate's result. */
typedef struct {
    size_t nest; /* the one that it competes with */
    ck_pass_kind kind;
    double trait, rate; /* the method's own */
} ck_tag;

typedef struct {
    ck_pass_kind kind;
    size_t size, asked;
    double *points;
    ck_tag *tags;
} ck_pass;

/* What becomes of an egg's coordinate that is outside the box. */
typedef enum { CK_CLIP, CK_REFLECT, CK_WRAP, CK_REDRAW, CK_MIDPOINT, CK_STAY } ck_boundary;

typedef struct {
    const ck_space *space;
    size_t dim;
    size_t size, capacity; /* the nests in use, and at the start */
    double *nests;
    ck_score *scores;
    size_t best, worst; /* among the nests with a value, as the pass began */
    int64_t flock;      /* counts re-flies: a result from an earlier flock has no nest */
    ck_pass pass;

    int64_t budget;
    int64_t spent; /* asked and not cancelled */
    int64_t iterations;

    double beta, sigma; /* of Levy steps: see ck_use_beta */
    ck_boundary boundary;
    struct ck_hatchings *hatchings; /* see methods/hosted.h */

    const double *options; /* in the order of the method's table */
    void *memory; /* the method's own: 8-byte words only, so that checkpoints are portable */

    const ck_row_kernels *rows;
    ck_draws draws;
    double *noise;  /* scratch for one draw per coordinate of a pass */
    double *spare;  /* scratch for one point, in either form */
    size_t *orders; /* scratch for two indices per nest */
} ck_colony;

bool ck_colony_allocate(ck_colony *colony, const ck_space *space, size_t size);
void ck_colony_free(ck_colony *colony);

/* Finds `best` and `worst`, and returns the number of nests that have no value. */
size_t ck_rank_nests(ck_colony *colony);

/* Returns the nests' indices, best first, at the start of `orders`. */
const size_t *ck_sort_nests(ck_colony *colony);

/* Half the mean deviation of uniform points in the box. */
#define CK_SPREAD 0.25

/* Whether, in some coordinate, the nests' mean deviation is below `deviation`. */
bool ck_nests_are_bunched(const ck_colony *colony, double deviation);

void ck_swap_nests(ck_colony *colony, size_t a, size_t b);

/* Begins a pass with one candidate for each of the first `size` nests. */
void ck_begin_pass(ck_colony *colony, ck_pass_kind kind, size_t size);

/* The papers' T, and their t for the iteration that is about to begin. Both follow from the
 * budget, so cancelled trials do not advance a schedule. */
double ck_total_iterations(const ck_colony *colony);
double ck_next_iteration(const ck_colony *colony);

static inline double *ck_nest(const ck_colony *colony, size_t i) {
    return colony->nests + i * colony->dim;
}

static inline double *ck_candidate(const ck_colony *colony, size_t i) {
    return colony->pass.points + i * colony->dim;
}

static inline const double *ck_random_nest(ck_colony *colony) {
    return ck_nest(colony, ck_index(&colony->draws, colony->size));
}

/* Fills the scratch with draws for `points` points, and returns it. */
static inline const double *ck_noise(ck_colony *colony, ck_fill *fill, size_t points) {
    fill(&colony->draws.stream, colony->noise, points * colony->dim);
    return colony->noise;
}

#endif
