/* What `auto` offers a surrogate, which the Python package computes with NumPy.
 *
 * A flight pass is complete as laid. Before its first ask, a surrogate may have more eggs laid for
 * each nest, and put the most promising in place of the pass's own.
 */
#ifndef CUCKOOPT_AUTO_SCREEN_H
#define CUCKOOPT_AUTO_SCREEN_H

#include "search/method.h"

enum { CK_TOLD_ROWS = 600, CK_ADDED_ROWS = 200, CK_ARCHIVE_ROWS = CK_TOLD_ROWS + CK_ADDED_ROWS };

/* Whether the run has a surrogate. The colony must be one of `auto`. */
bool ck_auto_has_surrogate(const ck_colony *colony);

/* Writes the latest results and the best nest, and returns how many: at most CK_ARCHIVE_ROWS + 1.
 * A row is the value to minimise (infinite if it failed), the signed violation, and the point. */
size_t ck_auto_archive(ck_colony *colony, double *rows);

/* Writes `count` eggs for each candidate of the pass. A row is F, CR, and the point. */
void ck_auto_eggs(ck_colony *colony, size_t count, double *rows);

/* Moves a point into the box and onto its integers, and returns whether it is new. */
bool ck_auto_settle(ck_colony *colony, double *point);

/* Puts an egg's row in place of a candidate. With F = 0 it does not count toward adaptation. */
void ck_auto_choose(ck_colony *colony, size_t candidate, const double *row);

#endif
