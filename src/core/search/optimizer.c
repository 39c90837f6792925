/* Creating an optimizer, and reading it. */
#include "search/optimizer.h"

#include "error.h"
#include "simd/dispatch.h"
#include "sizes.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static cuckoopt_status check_budget(int64_t budget, int64_t least, cuckoopt_error *error) {
    if (budget >= least && budget <= CK_MAX_WHOLE) return CUCKOOPT_OK;
    return ck_refuse(error, "budget must be from %" PRId64 " to 1e15, not %" PRId64, least, budget);
}

cuckoopt_status ck_check_point_count(const cuckoopt_optimizer *self, size_t count, const char *what,
                                     cuckoopt_error *error) {
    if (count <= CK_MAX_POINTS && count * self->space.count <= CK_MAX_COORDINATES)
        return CUCKOOPT_OK;
    size_t most = CK_MAX_COORDINATES / self->space.count;
    if (most > CK_MAX_POINTS) most = CK_MAX_POINTS;
    return ck_refuse(error, "%zu %s are too many: with %zu variables the limit is %zu", count, what,
                     self->space.count, most);
}

static cuckoopt_status settle(cuckoopt_optimizer *self, int64_t budget, bool can_screen,
                              cuckoopt_error *error) {
    ck_settings *settings = &self->settings;
    ck_colony *colony = &self->colony;
    const ck_method *method = settings->method;
    if (settings->population == 0) settings->population = method->population;
    const char *fault = method->resolve ? method->resolve(self->space.dim, budget, can_screen,
                                                          &settings->population, settings->options)
                                        : NULL;
    if (fault) return ck_refuse(error, "%s", fault);

    const ck_simd *simd;
    cuckoopt_status status;
    if ((status = check_budget(budget, 1, error)) ||
        (status = ck_check_point_count(self, settings->population, "nests", error)) ||
        (status = ck_simd_select(&simd, error)))
        return status;

    if (!ck_colony_allocate(colony, &self->space, settings->population))
        return ck_out_of_memory(error);
    colony->budget = budget;
    colony->options = settings->options;
    colony->boundary = (ck_boundary)ck_option_value(settings, "boundary", CK_CLIP);
    ck_use_beta(colony, ck_option_value(settings, "beta", CK_USUAL_BETA));
    static const ck_row_kernels *const row_kernels[] = CK_VARIANTS(ck_rows);
    colony->rows = row_kernels[simd->set];
    colony->draws.kernels = simd->random;
    ck_stream_seed(&colony->draws.stream, settings->seed);
    self->memory_size = method->memory_size(colony);
    colony->memory = calloc(self->memory_size, 1);
    self->best.x = calloc(self->space.count, sizeof(double));
    if (!colony->memory || !self->best.x) return ck_out_of_memory(error);
    self->best.score = CK_NO_SCORE;
    self->pending.dim = colony->dim;
    method->start(colony);
    return CUCKOOPT_OK;
}

cuckoopt_status ck_create(bool can_screen, const ck_method *method, size_t dim,
                          const cuckoopt_variable *variables, int64_t budget, uint64_t seed,
                          const cuckoopt_option *options, cuckoopt_optimizer **optimizer,
                          cuckoopt_error *error) {
    if (!variables || !optimizer) return ck_refuse(error, "variables and optimizer can't be NULL");
    cuckoopt_optimizer *self = calloc(1, sizeof *self);
    if (!self) return ck_out_of_memory(error);
    cuckoopt_status status = ck_parse_settings(&self->settings, method, options, error);
    self->settings.seed = seed;
    if (status || (status = ck_space_create(&self->space, dim, variables, error)) ||
        (status = settle(self, budget, can_screen, error))) {
        cuckoopt_destroy(self);
        return status;
    }
    *optimizer = self;
    return CUCKOOPT_OK;
}

cuckoopt_status cuckoopt_create(const char *method, size_t dim, const cuckoopt_variable *variables,
                                int64_t budget, uint64_t seed, const cuckoopt_option *options,
                                cuckoopt_optimizer **optimizer, cuckoopt_error *error) {
    const ck_method *found;
    const cuckoopt_status status = ck_find_method(method, &found, error);
    if (status) return status;
    return ck_create(false, found, dim, variables, budget, seed, options, optimizer, error);
}

void cuckoopt_destroy(cuckoopt_optimizer *self) {
    if (!self) return;
    ck_space_free(&self->space);
    ck_colony_free(&self->colony);
    ck_pending_free(&self->pending);
    free(self->starts.x);
    free(self->best.x);
    free(self);
}

cuckoopt_status ck_raise_budget(cuckoopt_optimizer *self, int64_t budget, cuckoopt_error *error) {
    const cuckoopt_status status = check_budget(budget, self->colony.budget, error);
    if (!status) self->colony.budget = budget;
    return status;
}

bool ck_target_reached(const cuckoopt_optimizer *self) {
    const double target = self->settings.maximize ? -self->settings.target : self->settings.target;
    return self->best.score.violation == 0 && self->best.score.value <= target;
}

int cuckoopt_done(const cuckoopt_optimizer *self) {
    return self->evaluations >= self->colony.budget || ck_target_reached(self);
}

int cuckoopt_best(const cuckoopt_optimizer *self, double *x, double *value, double *violation) {
    const ck_score score = self->best.score;
    if (!ck_has_value(score)) return 0;
    if (x) memcpy(x, self->best.x, self->space.count * sizeof(double));
    if (value) *value = self->settings.maximize ? -score.value : score.value;
    if (violation) *violation = score.violation;
    return 1;
}

size_t cuckoopt_dim(const cuckoopt_optimizer *self) {
    return self->space.count;
}
size_t cuckoopt_population(const cuckoopt_optimizer *self) {
    return self->settings.population;
}
int64_t cuckoopt_evaluations(const cuckoopt_optimizer *self) {
    return self->evaluations;
}
int64_t cuckoopt_failures(const cuckoopt_optimizer *self) {
    return self->failures;
}
int64_t cuckoopt_iterations(const cuckoopt_optimizer *self) {
    return self->colony.iterations;
}

const char *cuckoopt_state(const cuckoopt_optimizer *self, size_t index, double *value) {
    const char *const *names = self->settings.method->state_names;
    for (size_t i = 0; i <= index; i++)
        if (!names[i]) return NULL;
    if (value) *value = ((const double *)self->colony.memory)[index];
    return names[index];
}
