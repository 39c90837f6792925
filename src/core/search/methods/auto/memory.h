/* What the files of `auto` share: its options, and the layout of its memory. */
#ifndef CUCKOOPT_AUTO_MEMORY_H
#define CUCKOOPT_AUTO_MEMORY_H

#include "search/methods/auto/screen.h"
#include "search/seen.h"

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

static inline size_t archive_rows(const ck_colony *colony) {
    return colony->options[SURROGATE] != 0 ? CK_ARCHIVE_ROWS : 0;
}

/* An empty row starts with NaN. */
static inline double *archive_row(const ck_colony *colony, size_t row) {
    return deviation(colony) + colony->dim + row * (2 + colony->dim);
}

static inline ck_seen seen_points(const ck_colony *colony) {
    return (ck_seen){(ck_seen_bits *)archive_row(colony, archive_rows(colony)),
                     (size_t)colony->options[HISTORY]};
}

static inline size_t memory_size(const ck_colony *colony) {
    const size_t doubles =
        (colony->capacity + 2) * colony->dim + archive_rows(colony) * (2 + colony->dim);
    return sizeof(auto_memory) + colony->capacity * sizeof(success) + doubles * sizeof(double) +
           ck_seen_size((size_t)colony->options[HISTORY]);
}

/* Lays a flight pass. */
void ck_auto_flight(ck_colony *colony);

/* Puts a result in the archive. */
void ck_auto_remember(ck_colony *colony, int64_t id, const double *point, double value,
                      double violation);

#endif
