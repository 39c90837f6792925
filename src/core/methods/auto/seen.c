#include "methods/auto/seen.h"

#include "colony/moves.h"

#include <string.h>

enum { BITS_PER_POINT = 8, NUDGES = 24, SCATTERS = 1000 };

typedef struct {
    size_t word;
    uint64_t mask;
} place;

static size_t word_count(size_t history) {
    return history * BITS_PER_POINT / 64 + 1;
}

size_t ck_seen_size(size_t history) {
    return sizeof(ck_seen_bits) + word_count(history) * sizeof(uint64_t);
}

static bool is_exact(ck_seen seen, const ck_space *space) {
    return space->points <= (double)(seen.history * BITS_PER_POINT);
}

static uint64_t mix(uint64_t word) {
    word = (word ^ word >> 32) * 0x9e3779b97f4a7c15u;
    word = (word ^ word >> 29) * 0xbf58476d1ce4e5b9u;
    return word ^ word >> 32;
}

static size_t values_of(const ck_space *space, size_t j) {
    return (size_t)(space->high[j] - space->low[j]) + 1;
}

static place numbered(size_t number) {
    return (place){number / 64, UINT64_C(1) << number % 64};
}

static place place_of(ck_seen seen, const ck_space *space, const double *x) {
    if (is_exact(seen, space)) {
        size_t number = 0;
        for (size_t j = space->count; j-- > 0;)
            number = number * values_of(space, j) + (size_t)(x[j] - space->low[j]);
        return numbered(number);
    }
    uint64_t hash = 0;
    for (size_t j = 0; j < space->count; j++) {
        const double coordinate = x[j] + 0.0; /* -0 is 0 */
        uint64_t word;
        memcpy(&word, &coordinate, sizeof word);
        hash += mix(word + (j + 1) * 0x9e3779b97f4a7c15u);
    }
    return (place){(size_t)((hash >> 32) * word_count(seen.history) >> 32),
                   UINT64_C(1) << (hash & 63) | UINT64_C(1) << (hash >> 6 & 63) |
                       UINT64_C(1) << (hash >> 12 & 63)};
}

static bool is_set(ck_seen seen, place at) {
    return (seen.bits->words[at.word] & at.mask) == at.mask;
}

bool ck_was_seen(ck_seen seen, const ck_space *space, const double *x) {
    return is_set(seen, place_of(seen, space, x));
}

bool ck_mark_seen(ck_seen seen, const ck_space *space, const double *x) {
    const place at = place_of(seen, space, x);
    if (is_set(seen, at)) return false;
    seen.bits->words[at.word] |= at.mask;
    seen.bits->count++;
    return true;
}

void ck_unmark_seen(ck_seen seen, const ck_space *space, const double *x) {
    const place at = place_of(seen, space, x);
    if (!is_exact(seen, space) || !is_set(seen, at)) return;
    seen.bits->words[at.word] &= ~at.mask;
    seen.bits->count--;
}

void ck_forget_seen_if_full(ck_seen seen, const ck_space *space) {
    const double room = is_exact(seen, space) ? space->points : 2 * (double)seen.history;
    if ((double)seen.bits->count >= room) memset(seen.bits, 0, ck_seen_size(seen.history));
}

/* A step in one coordinate: to about the next integer, or as long as the way to `anchor`. */
static void nudge(ck_colony *colony, const double *anchor, double *point, int attempt) {
    const ck_space *space = colony->space;
    const size_t i = ck_index(&colony->draws, colony->dim), j = space->free[i];
    const double spread = fabs(point[i] - anchor[i]);
    const double scale = space->flags[j] & CUCKOOPT_INTEGER
                             ? (2 + attempt / 4.0) / (double)values_of(space, j)
                             : spread + ldexp(1, 2 * attempt - 50);
    point[i] = ck_clamp(ck_normal(&colony->draws, point[i], scale), -1, 1);
}

/* The next unseen point in the numbering, from a random one on. */
static void scan(ck_seen seen, ck_colony *colony, double *x) {
    const ck_space *space = colony->space;
    const size_t points = (size_t)space->points;
    size_t number = ck_index(&colony->draws, points);
    for (size_t tried = 0; tried < points && is_set(seen, numbered(number)); tried++)
        number = number + 1 < points ? number + 1 : 0;
    for (size_t j = 0; j < space->count; j++) {
        x[j] = space->low[j] + (double)(number % values_of(space, j));
        number /= values_of(space, j);
    }
}

void ck_move_to_unseen(ck_seen seen, ck_colony *colony, const double *anchor, double *point,
                       double *x) {
    const ck_space *space = colony->space;
    for (int attempt = 0; attempt < NUDGES + SCATTERS; attempt++) {
        if (attempt < NUDGES)
            nudge(colony, anchor, point, attempt);
        else
            ck_scatter(colony, point);
        ck_decode(space, point, x);
        if (!ck_was_seen(seen, space, x)) return;
    }
    if (!is_exact(seen, space)) return;
    scan(seen, colony, x);
    ck_encode(space, x, point);
    ck_decode(space, point, x); /* a log scale near 1e15 can't tell all integers apart */
}
