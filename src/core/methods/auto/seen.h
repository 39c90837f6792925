/* The points that were asked or added, in a fixed number of bits.
 *
 * A space with no more points than there are bits gets one bit for each. Any other gets a Bloom
 * filter, which may take a new point for an old one but never the reverse.
 */
#ifndef CUCKOOPT_SEEN_H
#define CUCKOOPT_SEEN_H

#include "colony/colony.h"

typedef struct {
    uint64_t count;
    uint64_t words[];
} ck_seen_bits;

typedef struct {
    ck_seen_bits *bits;
    size_t history; /* how many points it must hold before it may forget them */
} ck_seen;

size_t ck_seen_size(size_t history);

/* `x` is in the caller's variables, where two points of the box may be one. */
bool ck_was_seen(ck_seen seen, const ck_space *space, const double *x);
/* Returns whether it was new. */
bool ck_mark_seen(ck_seen seen, const ck_space *space, const double *x);
/* Does nothing to a filter, whose bits are shared. */
void ck_unmark_seen(ck_seen seen, const ck_space *space, const double *x);
/* Starts over if no point remains, or if the filter would turn too many away. */
void ck_forget_seen_if_full(ck_seen seen, const ck_space *space);

/* Moves `point`, and `x` with it, to a point nearby that was not seen. `anchor` sets the scale. It
 * must not change during a pass, as the nests do, or the grouping of the calls would matter. */
void ck_move_to_unseen(ck_seen seen, ck_colony *colony, const double *anchor, double *point,
                       double *x);

#endif
