/* What the files of `auto` share: its options, and the layout of its memory. */
#ifndef CUCKOOPT_AUTO_MEMORY_H
#define CUCKOOPT_AUTO_MEMORY_H

#include "methods/auto/seen.h"
#include "methods/method.h"

enum { SURROGATE, HISTORY };
enum { CELLS = 5 };

/* Up to this many evaluations per variable, a budget is small. */
#define SMALL_BUDGET 1000.0

/* A nest's latest success. With one slot per nest, the order of the results can't matter. */
typedef struct {
    double gain; /* 0 once it is learnt from */
    double f, cr;
    double has_parent;
} success;

typedef struct {
    double population, f, cr, reflies;
    double f_cells[CELLS], cr_cells[CELLS]; /* the success history, newest first */
    double results;                         /* told since the last pass began */
    double idle_passes;                     /* in a row, with results and without a success */
    success successes[];                    /* then the parts below, in their order */
} auto_memory;

/* The point that a nest held before its latest success. */
static inline double *parent(const ck_colony *colony, size_t nest) {
    auto_memory *self = colony->memory;
    return (double *)(self->successes + colony->capacity) + nest * colony->dim;
}

/* A weighted mean of the better nests, and all the nests' deviation from it. */
static inline double *centroid(const ck_colony *colony) {
    return parent(colony, colony->capacity);
}
static inline double *deviation(const ck_colony *colony) {
    return centroid(colony) + colony->dim;
}

static inline ck_seen seen_points(const ck_colony *colony) {
    return (ck_seen){(ck_seen_bits *)(deviation(colony) + colony->dim),
                     (size_t)colony->options[HISTORY]};
}

static inline size_t size_before_seen(const ck_colony *colony) {
    return sizeof(auto_memory) + colony->capacity * sizeof(success) +
           (colony->capacity + 2) * colony->dim * sizeof(double);
}

/* Lays a flight pass, and one more egg for it. */
void ck_auto_flight(ck_colony *colony);
void ck_auto_lay(ck_colony *colony, ck_tag *tag, double *out);

#endif
