/* CS: cuckoo search (Yang and Deb 2009). */
#include "colony/moves.h"
#include "methods/method.h"

enum { ALPHA, PA };

typedef struct {
    double alpha, pa;
} cs_memory;

static size_t memory_size(const ck_colony *colony) {
    (void)colony;
    return sizeof(cs_memory);
}

static void start(ck_colony *colony) {
    *(cs_memory *)colony->memory = (cs_memory){colony->options[ALPHA], colony->options[PA]};
}

static void plan(ck_colony *colony) {
    const cs_memory *self = colony->memory;
    if (colony->pass.kind == CK_FLIGHT)
        ck_discovery_pass(colony, &self->pa, 0);
    else
        ck_levy_pass(colony, self->alpha);
}

static void lay(ck_colony *colony, ck_tag *tag, double *out) {
    const cs_memory *self = colony->memory;
    if (tag->kind == CK_FLIGHT)
        ck_levy_flight(colony, out, ck_nest(colony, tag->nest), self->alpha);
    else
        ck_discovery_egg(colony, out, tag->nest, self->pa);
}

const ck_method ck_cs = {
    .name = "cs",
    .population = 25,
    .min_population = 2,
    .options = {[ALPHA] = {.name = "alpha", .preset = 0.01, .high = 1e6},
                [PA] = {.name = "pa", .preset = 0.25, .high = 1},
                CK_BETA_OPTION,
                CK_BOUNDARY_OPTION},
    .state_names = (const char *const[]){"alpha", "pa", NULL},
    .memory_size = memory_size,
    .start = start,
    .plan = plan,
    .lay = lay,
};
