/* Taking results in. Every call is checked whole before any of it takes effect. */
#include "error.h"
#include "search/optimizer.h"

#include <inttypes.h>
#include <string.h>

/* Succeeds if the ids are all pending and all different. */
static cuckoopt_status claim(cuckoopt_optimizer *self, size_t count, const int64_t *ids,
                             cuckoopt_error *error) {
    ck_pending *pending = &self->pending;
    for (size_t i = 0; i < count; i++) {
        const ck_slot slot = ck_pending_find(pending, ids[i]);
        if (slot && !pending->trials[slot].claimed) {
            pending->trials[slot].claimed = true;
            continue;
        }
        for (size_t k = 0; k < i; k++)
            pending->trials[ck_pending_find(pending, ids[k])].claimed = false;
        const bool asked = ids[i] >= 0 && ids[i] < self->next_id;
        return ck_refuse(error, "trial id %" PRId64 " %s", ids[i],
                         slot    ? "is repeated"
                         : asked ? "is not pending: it was already told or cancelled"
                                 : "is unknown: it was never asked");
    }
    return CUCKOOPT_OK;
}

cuckoopt_status ck_check_ids(cuckoopt_optimizer *self, size_t count, const int64_t *ids,
                             cuckoopt_error *error) {
    const cuckoopt_status status = claim(self, count, ids, error);
    for (size_t i = 0; i < count && !status; i++)
        self->pending.trials[ck_pending_find(&self->pending, ids[i])].claimed = false;
    return status;
}

/* A tie replaces the nest: without that, runs stall near 1e-13 where the papers reach 0. */
static void compete(cuckoopt_optimizer *self, ck_tag tag, const double *point, ck_score score) {
    ck_colony *colony = &self->colony;
    if (tag.nest >= colony->size) tag.nest %= colony->size; /* the population has shrunk since */
    if (self->settings.method->learn) self->settings.method->learn(colony, &tag, score);
    if (ck_better(colony->scores[tag.nest], score) || !ck_is_known(score)) return;
    colony->scores[tag.nest] = score;
    memcpy(ck_nest(colony, tag.nest), point, colony->dim * sizeof(double));
}

static void record(cuckoopt_optimizer *self, const ck_trial *trial, const double *point,
                   double value, double violation) {
    const size_t dim = self->colony.dim;
    double *row = self->tape.rows + self->tape.count++ * (CK_TAPE_HEAD + self->space.count);
    row[0] = (double)trial->id;
    row[1] = value;
    row[2] = violation;
    row[3] = NAN;
    row[4] = (double)trial->start;
    memcpy(row + CK_TAPE_HEAD, point, dim * sizeof(double));
}

static void tell_one(cuckoopt_optimizer *self, ck_slot slot, double value, double violation) {
    const ck_trial *trial = &self->pending.trials[slot];
    const double *point = ck_pending_point(&self->pending, slot);
    const ck_score score = ck_score_of(value, violation, self->settings.maximize);
    self->evaluations++;
    if (!ck_has_value(score)) {
        self->failures++;
    } else if (ck_better(score, self->best.score) ||
               (trial->id < self->best.id && !ck_better(self->best.score, score))) {
        self->best.score = score;
        self->best.id = trial->id;
        ck_trial_x(self, slot, self->best.x);
    }
    if (self->tape.count < self->tape.capacity) record(self, trial, point, value, violation);
    if (trial->flock == self->colony.flock && trial->tag.kind != CK_OFFERED)
        compete(self, trial->tag, point, score);
    ck_pending_remove(&self->pending, slot);
}

void ck_tell_known(cuckoopt_optimizer *self, size_t count, const int64_t *ids, const double *values,
                   const double *violations) {
    for (size_t i = 0; i < count; i++)
        tell_one(self, ck_pending_find(&self->pending, ids[i]), values[i],
                 violations ? violations[i] : 0);
}

cuckoopt_status cuckoopt_tell(cuckoopt_optimizer *self, size_t count, const int64_t *ids,
                              const double *values, const double *violations,
                              cuckoopt_error *error) {
    const cuckoopt_status status = claim(self, count, ids, error);
    if (!status) ck_tell_known(self, count, ids, values, violations);
    return status;
}

cuckoopt_status cuckoopt_cancel(cuckoopt_optimizer *self, size_t count, const int64_t *ids,
                                cuckoopt_error *error) {
    const cuckoopt_status status = claim(self, count, ids, error);
    if (status) return status;
    for (size_t i = 0; i < count; i++) {
        const ck_slot slot = ck_pending_find(&self->pending, ids[i]);
        if (self->settings.method->release) {
            ck_trial_x(self, slot, self->colony.spare);
            self->settings.method->release(&self->colony, self->colony.spare);
        }
        ck_pending_remove(&self->pending, slot);
    }
    self->colony.spent -= (int64_t)count;
    return CUCKOOPT_OK;
}

/* The last of the worst, so that the empty nests stay first, where the first pass fills them. */
static size_t weakest_nest(const ck_colony *colony) {
    size_t weakest = 0;
    for (size_t i = 1; i < colony->size; i++)
        if (!ck_better(colony->scores[i], colony->scores[weakest])) weakest = i;
    return weakest;
}

static size_t strongest_nest(const ck_colony *colony) {
    size_t strongest = 0;
    for (size_t i = 1; i < colony->size; i++)
        if (ck_better(colony->scores[i], colony->scores[strongest])) strongest = i;
    return strongest;
}

static void add_one(cuckoopt_optimizer *self, const double *x, ck_score score, bool is_rationed) {
    ck_colony *colony = &self->colony;
    double *point = colony->spare;
    ck_encode(&self->space, x, point);
    if (self->settings.method->vet) self->settings.method->vet(colony, point, (double *)x, false);
    if (ck_has_value(score) && ck_better(score, self->best.score)) {
        self->best.score = score;
        self->best.id = -1;
        memcpy(self->best.x, x, self->space.count * sizeof(double));
    }
    const bool has_had_its_share = is_rationed && ck_imports_hold_half(self);
    const size_t nest = has_had_its_share ? strongest_nest(colony) : weakest_nest(colony);
    if (!ck_better(score, colony->scores[nest])) return;
    self->imports.count += self->imports.count < colony->size;
    colony->scores[nest] = score;
    memcpy(ck_nest(colony, nest), point, colony->dim * sizeof(double));
}

/* Whether these points could take half of the nests, and vary widely in every coordinate. */
static bool is_survey(cuckoopt_optimizer *self, size_t count, const double *x) {
    const ck_colony *colony = &self->colony;
    if (2 * count < colony->size) return false;
    double *point = colony->spare, *sums = colony->noise, *squares = sums + colony->dim;
    memset(sums, 0, 2 * colony->dim * sizeof(double));
    for (size_t i = 0; i < count; i++) {
        ck_encode(&self->space, x + i * self->space.count, point);
        for (size_t j = 0; j < colony->dim; j++) {
            sums[j] += point[j] / (double)count;
            squares[j] += point[j] * point[j] / (double)count;
        }
    }
    for (size_t j = 0; j < colony->dim; j++)
        if (squares[j] - sums[j] * sums[j] < CK_SPREAD * CK_SPREAD) return false;
    return true;
}

cuckoopt_status cuckoopt_add(cuckoopt_optimizer *self, size_t count, const double *x,
                             const double *values, const double *violations,
                             cuckoopt_error *error) {
    const cuckoopt_status status = ck_check_points(&self->space, count, x, error);
    if (status) return status;
    const bool survey = is_survey(self, count, x), is_running = self->colony.pass.size > 0;
    if (survey && self->imports.kind == CK_NO_IMPORTS) self->imports.kind = CK_SURVEY;
    if (!survey && !is_running && count > 0) self->imports.kind = CK_WARM_START;
    for (size_t i = 0; i < count; i++) {
        const ck_score score =
            ck_score_of(values[i], violations ? violations[i] : 0, self->settings.maximize);
        add_one(self, x + i * self->space.count, score, is_running && !survey);
    }
    return CUCKOOPT_OK;
}
