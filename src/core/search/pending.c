#include "search/pending.h"

#include <stdlib.h>

/* Fibonacci hashing spreads ids evenly, even when every 64th is a straggler. */
static ck_slot *bucket(const ck_pending *pending, int64_t id) {
    const uint64_t hash = ((uint64_t)id * 0x9e3779b97f4a7c15u) >> 32;
    return &pending->buckets[(hash * pending->capacity) >> 32];
}

static void push(ck_pending *pending, ck_slot *list, ck_slot slot) {
    pending->trials[slot].chain = *list;
    *list = slot;
}

bool ck_pending_reserve(ck_pending *pending, size_t extra) {
    const size_t old = pending->capacity;
    if (pending->count + extra < old) return true;
    size_t capacity = 2;
    while (capacity <= pending->count + extra) capacity *= 2;

    ck_trial *trials = realloc(pending->trials, capacity * sizeof(ck_trial));
    if (!trials) return false;
    pending->trials = trials;
    double *points = realloc(pending->points, capacity * pending->dim * sizeof(double));
    if (!points) return false;
    pending->points = points;
    ck_slot *buckets = calloc(capacity, sizeof(ck_slot));
    if (!buckets) return false;
    free(pending->buckets);
    pending->buckets = buckets;
    pending->capacity = capacity;

    if (old == 0) trials[0] = (ck_trial){0};
    for (size_t slot = capacity - 1; slot >= old && slot > 0; slot--)
        push(pending, &pending->free, (ck_slot)slot);
    for (ck_slot slot = trials[0].newer; slot; slot = trials[slot].newer)
        push(pending, bucket(pending, trials[slot].id), slot);
    return true;
}

void ck_pending_free(ck_pending *pending) {
    free(pending->trials);
    free(pending->points);
    free(pending->buckets);
}

ck_slot ck_pending_insert(ck_pending *pending, int64_t id) {
    ck_trial *trials = pending->trials;
    const ck_slot slot = pending->free, newest = trials[0].older;
    pending->free = trials[slot].chain;
    trials[slot] = (ck_trial){.id = id, .older = newest};
    trials[newest].newer = slot;
    trials[0].older = slot;
    push(pending, bucket(pending, id), slot);
    pending->count++;
    return slot;
}

ck_slot ck_pending_find(const ck_pending *pending, int64_t id) {
    if (pending->count == 0) return 0;
    ck_slot slot = *bucket(pending, id);
    while (slot && pending->trials[slot].id != id) slot = pending->trials[slot].chain;
    return slot;
}

void ck_pending_remove(ck_pending *pending, ck_slot slot) {
    ck_trial *trials = pending->trials;
    const ck_trial *trial = &trials[slot];
    ck_slot *link = bucket(pending, trial->id);
    while (*link != slot) link = &trials[*link].chain;
    *link = trial->chain;
    trials[trial->older].newer = trial->newer;
    trials[trial->newer].older = trial->older;
    push(pending, &pending->free, slot);
    pending->count--;
}
