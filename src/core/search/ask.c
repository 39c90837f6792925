/* Handing out trials. A pass is laid whole at its first ask, so grouping can't change it. */
#include "colony/moves.h"
#include "error.h"
#include "search/optimizer.h"

#include <stdlib.h>
#include <string.h>

static size_t smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

cuckoopt_status cuckoopt_start_from(cuckoopt_optimizer *self, size_t count, const double *x,
                                    cuckoopt_error *error) {
    if (self->next_id > 0) return ck_refuse(error, "starting points must precede the first ask");
    cuckoopt_status status;
    if ((status = ck_check_point_count(self, count, "starting points", error)) ||
        (status = ck_check_points(&self->space, count, x, error)))
        return status;
    const size_t size = count * self->space.count * sizeof(double);
    double *copy = count ? malloc(size) : NULL;
    if (count && !copy) return ck_out_of_memory(error);
    if (count) memcpy(copy, x, size);
    free(self->starts.x);
    self->starts.x = copy;
    self->starts.count = count;
    return CUCKOOPT_OK;
}

/* The caller's starting points, then uniform ones for the nests that add() has left empty. */
static void lay_starts(cuckoopt_optimizer *self, size_t empty) {
    ck_colony *colony = &self->colony;
    const size_t given = smaller(self->starts.count - self->starts.asked, colony->size);
    ck_scatter_pass(colony, given > empty ? given : empty);
    if (given)
        self->imports =
            (ck_imports){CK_WARM_START, smaller(self->imports.count + given, colony->size)};
    const double *x = self->starts.x;
    for (size_t i = 0; i < given; i++)
        ck_encode(&self->space, x + (self->starts.asked + i) * self->space.count,
                  ck_candidate(colony, i));
}

/* A nest with no value, because its result failed or is still out, is no place to fly from. */
static void scatter_empty_nests(ck_colony *colony) {
    for (size_t i = 0; i < colony->pass.size; i++) {
        ck_tag *tag = &colony->pass.tags[i];
        if (ck_is_known(colony->scores[tag->nest])) continue;
        ck_scatter(colony, ck_candidate(colony, i));
        tag->kind = CK_SCATTER;
    }
}

/* Of imports that are bunched up, only the best keeps a nest: the last. */
static void thin_out_imports(cuckoopt_optimizer *self) {
    ck_colony *colony = &self->colony;
    if (self->imports.kind != CK_NO_IMPORTS && ck_imports_hold_half(self)) {
        if (2 * ck_rank_nests(colony) > colony->size) return; /* their results are still out */
        if (ck_nests_are_bunched(colony, self->imports.kind == CK_SURVEY ? 1e-3 : CK_SPREAD)) {
            ck_swap_nests(colony, colony->best, colony->size - 1);
            for (size_t i = 0; i + 1 < colony->size; i++) colony->scores[i] = CK_NO_SCORE;
        }
    }
    self->imports = (ck_imports){CK_NO_IMPORTS, 0};
}

static bool has_starts_left(const cuckoopt_optimizer *self) {
    return self->starts.asked < self->starts.count;
}

/* Readies the nests for a pass, and returns how many have no value. A second call changes nothing.
 */
static size_t review_nests(cuckoopt_optimizer *self) {
    if (!has_starts_left(self)) thin_out_imports(self);
    return ck_rank_nests(&self->colony);
}

static bool is_starting(const cuckoopt_optimizer *self, size_t empty) {
    return has_starts_left(self) || (self->colony.pass.size == 0 && empty > 0);
}

bool ck_method_lays_next(cuckoopt_optimizer *self) {
    const ck_pass *pass = &self->colony.pass;
    return pass->asked == pass->size && !is_starting(self, review_nests(self));
}

static void lay_pass(cuckoopt_optimizer *self) {
    ck_colony *colony = &self->colony;
    const size_t empty = review_nests(self), nests = colony->size;
    if (is_starting(self, empty)) {
        lay_starts(self, colony->pass.size == 0 ? empty : 0);
    } else {
        self->settings.method->plan(colony);
        for (size_t i = 0; colony->boundary != CK_CLIP && i < colony->pass.size; i++)
            ck_confine(colony, ck_candidate(colony, i), i);
        const bool may_be_empty = empty > 0 || colony->size > nests;
        if (may_be_empty && colony->pass.kind != CK_SCATTER) scatter_empty_nests(colony);
    }
    ck_drop_pools(&colony->draws);
}

void ck_point_x(const cuckoopt_optimizer *self, const double *point, size_t start, double *x) {
    const size_t count = self->space.count;
    if (start)
        memcpy(x, self->starts.x + (start - 1) * count, count * sizeof(double));
    else
        ck_decode(&self->space, point, x);
}

void ck_trial_x(const cuckoopt_optimizer *self, ck_slot slot, double *x) {
    ck_point_x(self, ck_pending_point(&self->pending, slot), self->pending.trials[slot].start, x);
}

/* A tape outgrows the caches, so the newest trial's row is fetched while it is being evaluated. */
static inline void prefetch_tape(const cuckoopt_optimizer *self) {
    const size_t row = self->tape.count + self->pending.count;
    const size_t width = CK_TAPE_HEAD + self->space.count, per_line = 8;
    if (row >= self->tape.capacity) return;
    for (size_t j = 0; j < width; j += per_line)
        __builtin_prefetch(self->tape.rows + row * width + j, 1, 0);
}

static inline int64_t hand_out(cuckoopt_optimizer *self, ck_tag tag, const double *candidate,
                               size_t start, double *x) {
    ck_colony *colony = &self->colony;
    const ck_slot slot = ck_pending_insert(&self->pending, self->next_id);
    ck_trial *trial = &self->pending.trials[slot];
    trial->tag = tag;
    trial->flock = colony->flock;
    trial->start = start;

    double *point = ck_pending_point(&self->pending, slot);
    colony->rows->clip(&self->space, candidate, point, x);
    if (start || !self->space.linear) ck_trial_x(self, slot, x);
    if (self->settings.method->vet) {
        self->settings.method->vet(colony, point, x, !start && tag.kind != CK_OFFERED);
        ck_drop_pools(&colony->draws);
    }
    prefetch_tape(self);
    colony->spent++;
    return self->next_id++;
}

int64_t ck_hand_out(cuckoopt_optimizer *self, ck_tag tag, const double *candidate, size_t start,
                    double *x) {
    return hand_out(self, tag, candidate, start, x);
}

static int64_t ask_one(cuckoopt_optimizer *self, double *x) {
    ck_colony *colony = &self->colony;
    if (colony->pass.asked == colony->pass.size) lay_pass(self);
    const size_t i = colony->pass.asked++;
    const size_t start = has_starts_left(self) ? ++self->starts.asked : 0;
    return hand_out(self, colony->pass.tags[i], ck_candidate(colony, i), start, x);
}

cuckoopt_status ck_prepare_ask(cuckoopt_optimizer *self, size_t wanted, size_t *count,
                               cuckoopt_error *error) {
    const int64_t left = ck_target_reached(self) ? 0 : self->colony.budget - self->colony.spent;
    if (wanted > (uint64_t)left) wanted = (size_t)left;
    const cuckoopt_status status =
        ck_check_point_count(self, self->pending.count + wanted, "pending trials", error);
    if (status) return status;
    if (!ck_pending_reserve(&self->pending, wanted)) return ck_out_of_memory(error);
    *count = wanted;
    return CUCKOOPT_OK;
}

cuckoopt_status ck_prepare_pass(cuckoopt_optimizer *self, size_t *count, cuckoopt_error *error) {
    const ck_pass *pass = &self->colony.pass;
    const cuckoopt_status status = ck_prepare_ask(self, self->colony.capacity, count, error);
    if (status || *count == 0) return status;
    if (pass->asked == pass->size) lay_pass(self);
    *count = smaller(*count, pass->size - pass->asked);
    return CUCKOOPT_OK;
}

cuckoopt_status cuckoopt_ask(cuckoopt_optimizer *self, size_t wanted, int64_t *ids, double *x,
                             size_t *count, cuckoopt_error *error) {
    const cuckoopt_status status = ck_prepare_ask(self, wanted, count, error);
    if (status) return status;
    for (size_t i = 0; i < *count; i++) ids[i] = ask_one(self, x + i * self->space.count);
    return CUCKOOPT_OK;
}

cuckoopt_status cuckoopt_ask_pass(cuckoopt_optimizer *self, int64_t *ids, double *x, size_t *count,
                                  cuckoopt_error *error) {
    const cuckoopt_status status = ck_prepare_pass(self, count, error);
    return status ? status : cuckoopt_ask(self, *count, ids, x, count, error);
}

size_t cuckoopt_pending(const cuckoopt_optimizer *self, int64_t *ids, double *x) {
    const ck_pending *pending = &self->pending;
    if (!ids && !x) return pending->count;
    size_t i = 0;
    for (ck_slot slot = ck_oldest(pending); slot; slot = pending->trials[slot].newer, i++) {
        if (ids) ids[i] = pending->trials[slot].id;
        if (x) ck_trial_x(self, slot, x + i * self->space.count);
    }
    return pending->count;
}
