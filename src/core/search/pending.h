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
    size_t capacity; /* of slots: 0, or a power of two */
    ck_trial *trials;
    double *points;
    ck_slot *buckets;
    ck_slot free;
} ck_pending;

/* Makes room for `extra` more trials. Returns false, with the trials intact, if memory is short. */
bool ck_pending_reserve(ck_pending *pending, size_t extra);
void ck_pending_free(ck_pending *pending);

/* Fibonacci hashing spreads ids evenly, even when every 64th is a straggler. With so many
 * buckets, the consecutive ids of a pass never share one. */
enum { CK_BUCKETS_PER_SLOT = 4 };

static inline ck_slot *ck_bucket(const ck_pending *pending, int64_t id) {
    const uint64_t hash = ((uint64_t)id * 0x9e3779b97f4a7c15u) >> 32;
    return &pending->buckets[(hash * CK_BUCKETS_PER_SLOT * pending->capacity) >> 32];
}

static inline void ck_push_slot(ck_pending *pending, ck_slot *list, ck_slot slot) {
    pending->trials[slot].chain = *list;
    *list = slot;
}

/* The room must have been reserved. */
static inline ck_slot ck_pending_insert(ck_pending *pending, int64_t id) {
    ck_trial *trials = pending->trials;
    const ck_slot slot = pending->free, newest = trials[0].older;
    pending->free = trials[slot].chain;
    trials[slot] = (ck_trial){.id = id, .older = newest};
    trials[newest].newer = slot;
    trials[0].older = slot;
    ck_push_slot(pending, ck_bucket(pending, id), slot);
    pending->count++;
    return slot;
}

static inline ck_slot ck_pending_find(const ck_pending *pending, int64_t id) {
    if (pending->count == 0) return 0;
    ck_slot slot = *ck_bucket(pending, id);
    while (slot && pending->trials[slot].id != id) slot = pending->trials[slot].chain;
    return slot;
}

static inline void ck_pending_remove(ck_pending *pending, ck_slot slot) {
    ck_trial *trials = pending->trials;
    const ck_trial *trial = &trials[slot];
    ck_slot *link = ck_bucket(pending, trial->id);
    while (*link != slot) link = &trials[*link].chain;
    *link = trial->chain;
    trials[trial->older].newer = trial->newer;
    trials[trial->newer].older = trial->older;
    ck_push_slot(pending, &pending->free, slot);
    pending->count--;
}

static inline ck_slot ck_oldest(const ck_pending *pending) {
    return pending->count ? pending->trials[0].newer : 0;
}

static inline double *ck_pending_point(const ck_pending *pending, ck_slot slot) {
    return pending->points + slot * pending->dim;
}

#endif
