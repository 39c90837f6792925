/* What a method gives the engine. Each is a file here, listed in search/settings.c. */
#ifndef CUCKOOPT_METHOD_H
#define CUCKOOPT_METHOD_H

#include "colony/moves.h"

enum { CK_MAX_OPTIONS = 8 };

typedef struct {
    const char *name;
    double preset, low, high;
    bool whole;
    const char *const *words; /* if set, NULL-terminated: the option's value is a word's index */
} ck_option;

/* The options of every method but auto. The engine applies them, so a method need not. */
extern const char *const ck_boundaries[];
#define CK_BETA_OPTION                                                                             \
    {.name = "beta", .preset = CK_USUAL_BETA, .low = CK_LEAST_BETA, .high = CK_MOST_BETA}
#define CK_BOUNDARY_OPTION {.name = "boundary", .words = ck_boundaries}

typedef struct {
    const char *name;
    size_t population, min_population;
    bool shrinks; /* it changes colony->size */

    /* Checkpoints keep the options by position: append new ones. Unused entries have no name. */
    ck_option options[CK_MAX_OPTIONS];

    /* NULL-terminated names of the first doubles of the memory, which callers can read. */
    const char *const *state_names;

    /* For defaults that depend on the run: fills in a population of 0 and options that are NaN.
     * Returns a fault, or NULL. It may itself be NULL. */
    const char *(*resolve)(size_t dim, int64_t budget, bool can_screen, size_t *population,
                           double *options);

    /* The memory starts as this many zero bytes, and then `start` fills it in. */
    size_t (*memory_size)(const ck_colony *colony);
    void (*start)(ck_colony *colony);

    /* Lays the next pass; colony->pass.kind is that of the one before. Results may be missing. */
    void (*plan)(ck_colony *colony);

    /* Lays one more egg for a candidate of the pass that `plan` has just laid, by the same move.
     * It may draw the tag's trait and rate afresh, and changes nothing else. */
    void (*lay)(ck_colony *colony, ck_tag *tag, double *out);

    /* The rest may be NULL. Between two passes, the order of the results must not matter. */

    /* Sees a result just before it competes with its nest. */
    void (*learn)(ck_colony *colony, const ck_tag *tag, ck_score score);

    /* Sees each point as it is asked or added, in both forms, and may change a movable one. */
    void (*vet)(ck_colony *colony, double *point, double *x, bool movable);

    /* Sees a point that is cancelled, in the caller's variables. */
    void (*release)(ck_colony *colony, const double *x);

    /* Whether `vet` would turn these variables away. */
    bool (*was_asked)(const ck_colony *colony, const double *x);

    /* Version 1 of the checkpoint kept results inside the memory: where, and how many bytes. */
    size_t (*former_archive)(const ck_colony *colony, size_t *offset);
} ck_method;

extern const ck_method ck_auto, ck_cs, ck_gfcs, ck_msscs, ck_msacs, ck_hosted;

#endif
