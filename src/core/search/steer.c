#include "search/steer.h"

#include "colony/moves.h"
#include "error.h"
#include "sizes.h"

#include <inttypes.h>
#include <string.h>

void ck_lay_eggs(cuckoopt_optimizer *self, size_t count, double *row) {
    ck_colony *colony = &self->colony;
    for (size_t i = 0; i < colony->pass.size; i++) {
        for (size_t k = 0; k < count; k++, row += CK_EGG_HEAD + colony->dim) {
            ck_tag tag = colony->pass.tags[i];
            double *point = row + CK_EGG_HEAD;
            if (tag.kind == CK_SCATTER)
                ck_scatter(colony, point);
            else
                self->settings.method->lay(colony, &tag, point);
            ck_confine(colony, point, tag.nest);
            for (size_t j = 0; j < colony->dim; j++) point[j] = ck_clamp(point[j], -1, 1);
            row[0] = tag.trait;
            row[1] = tag.rate;
        }
    }
    ck_drop_pools(&colony->draws);
}

void ck_choose_egg(cuckoopt_optimizer *self, size_t candidate, const double *row) {
    ck_colony *colony = &self->colony;
    colony->pass.tags[candidate].trait = row[0];
    colony->pass.tags[candidate].rate = row[1];
    memcpy(ck_candidate(colony, candidate), row + CK_EGG_HEAD, colony->dim * sizeof(double));
}

bool ck_is_new(cuckoopt_optimizer *self, const double *point) {
    if (!self->settings.method->was_asked) return true;
    ck_decode(&self->space, point, self->colony.spare);
    return !self->settings.method->was_asked(&self->colony, self->colony.spare);
}

cuckoopt_status ck_offer(cuckoopt_optimizer *self, const double *point, int64_t *id, double *x,
                         cuckoopt_error *error) {
    if (self->colony.spent >= self->colony.budget) return ck_refuse(error, "the budget is used");
    if (!ck_pending_reserve(&self->pending, 1)) return ck_out_of_memory(error);
    const ck_tag tag = {.kind = CK_OFFERED};
    *id = ck_hand_out(self, tag, point, 0, x);
    return CUCKOOPT_OK;
}

void ck_move_trial(cuckoopt_optimizer *self, int64_t id, const double *point) {
    const ck_slot slot = ck_pending_find(&self->pending, id);
    if (!slot) return;
    const ck_method *method = self->settings.method;
    double *held = ck_pending_point(&self->pending, slot), *x = self->colony.spare;
    ck_trial_x(self, slot, x);
    if (method->release) method->release(&self->colony, x);
    self->pending.trials[slot].start = 0;
    for (size_t j = 0; j < self->colony.dim; j++) held[j] = ck_clamp(point[j], -1, 1);
    ck_trial_x(self, slot, x);
    if (method->vet) method->vet(&self->colony, held, x, false);
}

cuckoopt_status ck_carry_over(cuckoopt_optimizer *self, int64_t evaluations, int64_t failures,
                              int64_t next_id, cuckoopt_error *error) {
    if (failures < 0 || failures > evaluations || next_id < self->next_id)
        return ck_refuse(error, "these counts are not those of a run");
    if (evaluations > self->colony.budget - self->colony.spent)
        return ck_refuse(error, "the budget is %" PRId64 ", but %" PRId64 " trials are made",
                         self->colony.budget, self->colony.spent + evaluations);
    /* The earlier one may have had this seed, and its first points are not to come again. */
    for (int64_t id = self->next_id; id < next_id && id < CK_MAX_GUIDED_NESTS; id++)
        ck_scatter(&self->colony, self->colony.spare);
    ck_drop_pools(&self->colony.draws);
    self->colony.spent += evaluations;
    self->evaluations += evaluations;
    self->failures += failures;
    self->next_id = next_id;
    return CUCKOOPT_OK;
}
