/* MSSCS: multi-strategy serial cuckoo search (Peng, Zeng, Deng and Wu 2021). */
#include "colony/moves.h"
#include "methods/method.h"
#include "simd/scalar.h"

#include <string.h>

enum { ALPHA, PA, WALK_SCALE, LEVY_STEPS, VARIANT, REFERENCE };

/* The moves, and with FULL and EPSS the variants: the ablations always make one move. */
enum { LEVY, SALTATION, GAUSSIAN_WALK, SINGLE_DIMENSION, MOVES };
enum { FULL = LEVY, EPSS = MOVES };

typedef struct {
    double alpha, pa;
    double sp;                 /* nests without a success in the last flight */
    double move;               /* of the current flight, or EPSS */
    double results, successes; /* of flights, told since the last one began */
} msscs_memory;

static size_t memory_size(const ck_colony *colony) {
    (void)colony;
    return sizeof(msscs_memory);
}

static void start(ck_colony *colony) {
    const double *options = colony->options;
    *(msscs_memory *)colony->memory =
        (msscs_memory){.alpha = options[ALPHA], .pa = options[PA], .move = options[VARIANT]};
}

/* The nest that the learning moves steer away from. */
static const double *reference_nest(ck_colony *colony, ck_reference from) {
    switch (from) {
    case CK_FROM_BEST: return ck_nest(colony, colony->best);
    case CK_FROM_RANDOM: return ck_random_nest(colony);
    default: return ck_nest(colony, colony->worst);
    }
}

void ck_levy_walk(ck_colony *colony, double *out, const double *x, double scale, int steps) {
    for (int step = 0; step < steps; step++)
        ck_levy_flight(colony, out, step == 0 ? x : out, scale);
}

void ck_jump(ck_colony *colony, double *out, const double *x, bool is_saltation,
             ck_reference from) {
    const size_t j = ck_index(&colony->draws, colony->dim);
    size_t picks[3] = {j, j, j};
    if (is_saltation) ck_distinct(&colony->draws, colony->dim, picks, 1, 3);
    const size_t m = picks[1], n = picks[2];
    const double *other = ck_random_nest(colony);
    const double *reference = reference_nest(colony, from);
    const double r = 2 * ck_uniform(&colony->draws) - 1;
    memcpy(out, x, colony->dim * sizeof(double));
    out[j] = ck_nest(colony, colony->best)[m] + r * (other[n] - reference[n]);
}

/* r1 and r2 are drawn once per nest: per coordinate, the results are worse than the paper's. */
void ck_gaussian_walk(ck_colony *colony, double *restrict out, const double *x, double scale,
                      ck_reference from) {
    const double *best = ck_nest(colony, colony->best);
    const double *reference = reference_nest(colony, from);
    const double r1 = ck_uniform(&colony->draws);
    const double r2 = ck_uniform(&colony->draws);
    const double *normal = ck_noise(colony, colony->draws.kernels->normal, 1);
    for (size_t j = 0; j < colony->dim; j++) {
        const double sigma = scale * fabs(x[j] - reference[j]);
        out[j] = best[j] + sigma * normal[j] + r1 * best[j] - r2 * x[j];
    }
}

static int choose_move(const ck_colony *colony, double sp, double t, double total) {
    if (colony->options[VARIANT] != FULL) return (int)colony->options[VARIANT];
    if (sp < (double)colony->size / 2.5) return LEVY;
    const double phase = 0.25 + (0.35 - 0.25) / (double)colony->dim; /* the paper's PA */
    if (t <= phase * total) return SALTATION;
    return t <= (1 - phase) * total ? GAUSSIAN_WALK : SINGLE_DIMENSION;
}

static double walk_scale(const ck_colony *colony) {
    return colony->options[WALK_SCALE] *
           ck_exp(-ck_next_iteration(colony) / ck_total_iterations(colony));
}

static inline void fly(ck_colony *colony, double *out, const double *x, double scale) {
    const int move = (int)((const msscs_memory *)colony->memory)->move;
    const double *options = colony->options;
    const ck_reference from = (ck_reference)(int)options[REFERENCE];
    switch (move == EPSS ? (int)ck_index(&colony->draws, MOVES) : move) {
    case LEVY: ck_levy_walk(colony, out, x, options[ALPHA], (int)options[LEVY_STEPS]); break;
    case SALTATION: ck_jump(colony, out, x, true, from); break;
    case GAUSSIAN_WALK: ck_gaussian_walk(colony, out, x, scale, from); break;
    default: ck_jump(colony, out, x, false, from);
    }
}

static void plan(ck_colony *colony) {
    msscs_memory *self = colony->memory;
    if (colony->pass.kind == CK_FLIGHT) {
        ck_discovery_pass(colony, &self->pa, 0);
        return;
    }

    /* Scaled to a whole pass, because results may be missing or late. */
    if (self->results > 0)
        self->sp = (self->results - self->successes) * (double)colony->size / self->results;
    self->results = self->successes = 0;

    const double t = ck_next_iteration(colony), total = ck_total_iterations(colony);
    self->move = choose_move(colony, self->sp, t, total);
    ck_begin_pass(colony, CK_FLIGHT, colony->size);
    const double scale = walk_scale(colony);
    for (size_t i = 0; i < colony->size; i++)
        fly(colony, ck_candidate(colony, i), ck_nest(colony, i), scale);
}

static void lay(ck_colony *colony, ck_tag *tag, double *out) {
    if (tag->kind == CK_FLIGHT)
        fly(colony, out, ck_nest(colony, tag->nest), walk_scale(colony));
    else
        ck_discovery_egg(colony, out, tag->nest, colony->options[PA]);
}

static void learn(ck_colony *colony, const ck_tag *tag, ck_score score) {
    msscs_memory *self = colony->memory;
    if (tag->kind != CK_FLIGHT) return;
    self->results++;
    self->successes += ck_better(score, colony->scores[tag->nest]);
}

static const char *const variants[] = {"full", "sl", "gwl", "sdl", "epss", NULL};
static const char *const references[] = {"worst", "best", "random", NULL};

const ck_method ck_msscs = {
    .name = "msscs",
    .population = 25,
    .min_population = 2,
    .options =
        {
            [ALPHA] = {.name = "alpha", .preset = 0.01, .high = 1e6},
            [PA] = {.name = "pa", .preset = 0.25, .high = 1},
            [WALK_SCALE] = {.name = "walk_scale", .preset = 0.2, .high = 1e6},
            [LEVY_STEPS] = {.name = "levy_steps", .preset = 1, .low = 1, .high = 1000, .whole = 1},
            [VARIANT] = {.name = "variant", .words = variants},
            [REFERENCE] = {.name = "reference", .words = references},
            CK_BETA_OPTION,
            CK_BOUNDARY_OPTION,
        },
    .state_names = (const char *const[]){"alpha", "pa", "sp", "move", NULL},
    .memory_size = memory_size,
    .start = start,
    .plan = plan,
    .lay = lay,
    .learn = learn,
};
