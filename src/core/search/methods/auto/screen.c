/* The archive of results that a surrogate learns from, and the surrogate's say in a pass. */
#include "search/methods/auto/memory.h"

#include <string.h>

bool ck_auto_has_surrogate(const ck_colony *colony) {
    return archive_rows(colony) > 0;
}

static ck_score row_score(const double *row) {
    return ck_score_of(row[0], row[1], false);
}

static void fill_row(const ck_colony *colony, double *row, const double *point, double value,
                     double violation) {
    row[0] = value;
    row[1] = violation;
    memcpy(row + 2, point, colony->dim * sizeof(double));
    ck_snap(colony->space, row + 2);
}

/* An empty one if there is any, or else the worst. */
static double *row_for_added(const ck_colony *colony) {
    double *worst = archive_row(colony, CK_TOLD_ROWS);
    for (size_t k = CK_TOLD_ROWS; k < CK_ARCHIVE_ROWS; k++) {
        double *row = archive_row(colony, k);
        if (isnan(*row)) return row;
        if (ck_better(row_score(worst), row_score(row))) worst = row;
    }
    return worst;
}

/* A trial's row follows from its id, so not from the order of the results. */
void ck_auto_remember(ck_colony *colony, int64_t id, const double *point, double value,
                      double violation) {
    if (!ck_auto_has_surrogate(colony)) return;
    double *row = id < 0 ? row_for_added(colony) : archive_row(colony, (size_t)id % CK_TOLD_ROWS);
    if (id < 0 && ck_better(row_score(row), ck_score_of(value, violation, false))) return;
    fill_row(colony, row, point, value, violation);
}

size_t ck_auto_archive(ck_colony *colony, double *rows) {
    const size_t width = 2 + colony->dim;
    const ck_score best = colony->scores[colony->best];
    bool lacks_best = ck_has_value(best);
    size_t count = 0;
    for (size_t k = 0; k < archive_rows(colony); k++) {
        const double *row = archive_row(colony, k);
        if (isnan(*row)) continue;
        lacks_best &= ck_better(best, row_score(row));
        memcpy(rows + count++ * width, row, width * sizeof(double));
    }
    if (lacks_best)
        fill_row(colony, rows + count++ * width, ck_nest(colony, colony->best), best.value,
                 best.violation);
    return count;
}

bool ck_auto_settle(ck_colony *colony, double *point) {
    for (size_t j = 0; j < colony->dim; j++) point[j] = ck_clamp(point[j], -1, 1);
    ck_snap(colony->space, point);
    ck_decode(colony->space, point, colony->spare);
    return !ck_was_seen(seen_points(colony), colony->space, colony->spare);
}

void ck_auto_choose(ck_colony *colony, size_t candidate, const double *row) {
    colony->pass.tags[candidate].trait = row[0];
    colony->pass.tags[candidate].rate = row[1];
    memcpy(ck_candidate(colony, candidate), row + 2, colony->dim * sizeof(double));
}
