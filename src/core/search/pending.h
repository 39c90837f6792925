/* The trials that are asked and not yet told: a hash table by id, threaded oldest first. */
#ifndef CUCKOOPT_PENDING_H
#define CUCKOOPT_PENDING_H

#include "colony/colony.h"

/* Slots count from 1. Slot 0 heads the ring of trials in use, and stands for "none". */
typedef uint32_t ck_slot;

typedef struct {
    int64_t id;
    int64_t flock;
    size_t start; /* which of the caller's starting points it is, from 1; otherwise 0 */
    ck_tag tag;
    bool claimed; /* by the call that is under way */
    ck_slot older, newer;
    ck_slot chain; /* the next in its bucket, or on the free list */
} ck_trial;

typedef struct {
    size_t dim, count;
    size_t capacity; /* of slots and of buckets: 0, or a power of two */
    ck_trial *trials;
    double *points;
    ck_slot *buckets;
    ck_slot free;
} ck_pending;

/* Makes room for `extra` more trials. Returns false, with the trials intact, if memory is short. */
bool ck_pending_reserve(ck_pending *pending, size_t extra);
void ck_pending_free(ck_pending *pending);

/* The room must have been reserved. */
ck_slot ck_pending_insert(ck_pending *pending, int64_t id);
ck_slot ck_pending_find(const ck_pending *pending, int64_t id);
void ck_pending_remove(ck_pending *pending, ck_slot slot);

static inline ck_slot ck_oldest(const ck_pending *pending) {
    return pending->count ? pending->trials[0].newer : 0;
}

static inline double *ck_pending_point(const ck_pending *pending, ck_slot slot) {
    return pending->points + slot * pending->dim;
}

#endif
