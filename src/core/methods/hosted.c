#include "methods/hosted.h"

#include <string.h>

static size_t memory_size(const ck_colony *colony) {
    (void)colony;
    return sizeof(ck_hosted_memory);
}

static void start(ck_colony *colony) {
    (void)colony;
}

/* The passes are called flights and discoveries in turn, so that two make an iteration. */
static void plan(ck_colony *colony) {
    ck_hosted_memory *self = colony->memory;
    self->passes++;
    if (self->reflies != 0) {
        ck_abandon_nests(colony);
        ck_begin_pass(colony, CK_SCATTER, colony->size);
        for (size_t k = 0; k < colony->size * colony->dim; k++)
            colony->nests[k] = ck_clamp(colony->pass.points[k], -1, 1);
        return;
    }
    ck_begin_pass(colony, colony->pass.kind == CK_FLIGHT ? CK_DISCOVERY : CK_FLIGHT, colony->size);
    for (size_t i = 0; i < colony->size; i++) colony->pass.tags[i].trait = self->passes;
}

/* The host lays one egg for a nest, so any other is the same. */
static void lay(ck_colony *colony, ck_tag *tag, double *out) {
    memcpy(out, ck_candidate(colony, tag->nest), colony->dim * sizeof(double));
}

static void learn(ck_colony *colony, const ck_tag *tag, ck_score score) {
    ck_hatchings *told = colony->hatchings;
    if (!told || told->count == told->capacity || tag->kind == CK_SCATTER || tag->trait == 0)
        return;
    const ck_score held = colony->scores[tag->nest];
    const double gain = ck_better(score, held) ? ck_gain(score, held) : 0;
    told->rows[told->count++] = (ck_hatching){tag->trait - 1, (double)tag->nest, gain};
}

const ck_method ck_hosted = {
    .name = "python",
    .population = 25,
    .min_population = 2,
    .options = {CK_BETA_OPTION, CK_BOUNDARY_OPTION},
    .state_names = (const char *const[]){NULL},
    .memory_size = memory_size,
    .start = start,
    .plan = plan,
    .lay = lay,
    .learn = learn,
};
