/* What a method gives the engine. Each method is one file in methods/, listed in settings.c. */
#ifndef CUCKOOPT_METHOD_H
#define CUCKOOPT_METHOD_H

#include "search/colony.h"

enum { CK_MAX_OPTIONS = 8 };

typedef struct {
    const char *name;
    double preset, low, high;
    bool whole;
    const char *const *words; /* if set, NULL-terminated: the option's value is a word's index */
} ck_option;

typedef struct {
    const char *name;
    size_t population, min_population;

    /* Checkpoints keep the options by position: append new ones. Unused entries have no name. */
    ck_option options[CK_MAX_OPTIONS];

    /* NULL-terminated names of the first doubles of the memory, which callers can read. */
    const char *const *state_names;

    /* The memory starts as this many zero bytes, and then `start` fills it in. */
    size_t (*memory_size)(const ck_colony *colony);
    void (*start)(ck_colony *colony);

    /* Lays the next pass; colony->pass.kind is that of the one before. Results may be missing. */
    void (*plan)(ck_colony *colony);

    /* Notes one result, or is NULL. The order of the calls between two passes must not matter. */
    void (*learn)(ck_colony *colony, const ck_tag *tag, bool success);
} ck_method;

extern const ck_method ck_cs, ck_gfcs, ck_msscs, ck_msacs;

#endif
