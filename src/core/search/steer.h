/* How the Python package steers any method: with a guide, or to keep known constraints.
 *
 * A pass is complete as laid. Before its first ask, the caller may have more eggs laid for each
 * candidate, and put the most promising in its place. Between two passes it may offer points of
 * its own. All points here are in the box.
 */
#ifndef CUCKOOPT_STEER_H
#define CUCKOOPT_STEER_H

#include "search/optimizer.h"

/* An egg's row is its tag's trait and rate, and then its point. */
enum { CK_EGG_HEAD = 2 };

/* Writes `count` eggs for each candidate of the pass that was laid just now. */
void ck_lay_eggs(cuckoopt_optimizer *self, size_t count, double *rows);

/* Puts an egg in place of a candidate. */
void ck_choose_egg(cuckoopt_optimizer *self, size_t candidate, const double *row);

/* Whether the method would ask this point without calling it a repeat. */
bool ck_is_new(cuckoopt_optimizer *self, const double *point);

/* Makes a trial of a point. The nests never hear of its result, which would draw them together. */
cuckoopt_status ck_offer(cuckoopt_optimizer *self, const double *point, int64_t *id, double *x,
                         cuckoopt_error *error);

/* Puts another point in a pending trial's place. Any other id changes nothing. */
void ck_move_trial(cuckoopt_optimizer *self, int64_t id, const double *point);

/* Counts results that were told to an earlier optimizer, and goes on from `next_id`. */
cuckoopt_status ck_carry_over(cuckoopt_optimizer *self, int64_t evaluations, int64_t failures,
                              int64_t next_id, cuckoopt_error *error);

#endif
