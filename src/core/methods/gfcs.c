/* GFCS: cuckoo search with global feedback (Liu, Wu, Lai, Yuan, Kou and Yu 2023). */
#include "colony/moves.h"
#include "methods/method.h"
#include "simd/scalar.h"

enum { ALPHA_MAX, ALPHA_MIN, PA_MAX, STEEPNESS, GROWTH, REFLY_THRESHOLD };

typedef struct {
    double alpha, pa, m, reflies;
    double results;    /* told since the last iteration began */
    ck_score previous; /* the best nest's, as the last iteration began */
} gfcs_memory;

static size_t memory_size(const ck_colony *colony) {
    (void)colony;
    return sizeof(gfcs_memory);
}

/* `u` is the share of the iterations that is used. */
static void schedule(gfcs_memory *self, const double *options, double u) {
    const double decay = ck_exp(u * ck_log(options[ALPHA_MIN] / options[ALPHA_MAX]));
    self->alpha = self->m * options[ALPHA_MAX] * decay;
    self->pa = self->m * 2 * options[PA_MAX] / (1 + ck_exp(options[STEEPNESS] * u));
}

static void start(ck_colony *colony) {
    gfcs_memory *self = colony->memory;
    self->m = 1;
    schedule(self, colony->options, 0);
}

static void plan(ck_colony *colony) {
    gfcs_memory *self = colony->memory;
    const double *options = colony->options;
    if (colony->pass.kind == CK_FLIGHT) {
        ck_discovery_pass(colony, &self->pa, 0);
        return;
    }

    const double t = ck_next_iteration(colony), total = ck_total_iterations(colony);
    const ck_score best = colony->scores[colony->best];
    if (colony->pass.kind == CK_DISCOVERY) {
        if (ck_better(best, self->previous))
            self->m = 1;
        else if (self->results > 0) /* results that are merely late are no sign of stagnation */
            self->m += options[GROWTH];
        if (self->m > options[REFLY_THRESHOLD] && t - 1 < total / 2 && self->reflies == 0) {
            self->m = 1;
            self->reflies = 1;
            ck_refly_pass(colony);
            return;
        }
    }
    self->previous = best;
    self->results = 0;
    schedule(self, options, t / total);
    ck_levy_pass(colony, self->alpha);
}

static void lay(ck_colony *colony, ck_tag *tag, double *out) {
    const gfcs_memory *self = colony->memory;
    if (tag->kind == CK_FLIGHT)
        ck_levy_flight(colony, out, ck_nest(colony, tag->nest), self->alpha);
    else
        ck_discovery_egg(colony, out, tag->nest, self->pa);
}

static void learn(ck_colony *colony, const ck_tag *tag, ck_score score) {
    (void)tag, (void)score;
    ((gfcs_memory *)colony->memory)->results++;
}

const ck_method ck_gfcs = {
    .name = "gfcs",
    .population = 25,
    .min_population = 2,
    .options =
        {
            [ALPHA_MAX] = {.name = "alpha_max", .preset = 0.5, .low = 1e-100, .high = 1e6},
            [ALPHA_MIN] = {.name = "alpha_min", .preset = 0.005, .low = 1e-100, .high = 1e6},
            [PA_MAX] = {.name = "pa_max", .preset = 0.5, .high = 1},
            [STEEPNESS] = {.name = "steepness", .preset = 6, .high = 700},
            [GROWTH] = {.name = "growth", .preset = 0.001, .high = 1e6},
            [REFLY_THRESHOLD] =
                {.name = "refly_threshold", .preset = 2, .low = 1, .high = INFINITY},
            CK_BETA_OPTION,
            CK_BOUNDARY_OPTION,
        },
    .state_names = (const char *const[]){"alpha", "pa", "m", "reflies", NULL},
    .memory_size = memory_size,
    .start = start,
    .plan = plan,
    .lay = lay,
    .learn = learn,
};
