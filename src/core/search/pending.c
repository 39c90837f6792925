#include "search/pending.h"

#include <stdlib.h>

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
    ck_slot *buckets = calloc(CK_BUCKETS_PER_SLOT * capacity, sizeof(ck_slot));
    if (!buckets) return false;
    free(pending->buckets);
    pending->buckets = buckets;
    pending->capacity = capacity;

    if (old == 0) trials[0] = (ck_trial){0};
    for (size_t slot = capacity - 1; slot >= old && slot > 0; slot--)
        ck_push_slot(pending, &pending->free, (ck_slot)slot);
    for (ck_slot slot = trials[0].newer; slot; slot = trials[slot].newer)
        ck_push_slot(pending, ck_bucket(pending, trials[slot].id), slot);
    return true;
}

void ck_pending_free(ck_pending *pending) {
    free(pending->trials);
    free(pending->points);
    free(pending->buckets);
}
