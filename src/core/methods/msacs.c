/* MSACS: multi-strategy adaptive cuckoo search (Gao, Gao, Zhang and Xu 2019). */
#include "colony/moves.h"
#include "methods/method.h"
#include "simd/scalar.h"

enum { MEMORY, STRATEGY_DIGITS };
enum { LEVY, RANDOM_DIFFERENCE, BEST_DIFFERENCE, NO_BASE, AROUND_MEAN };

/* The paper calls these variances; they are standard deviations. */
#define PA_DEVIATION 0.1
#define F_DEVIATION 0.3

/* The flight results that were told during one iteration. */
typedef struct {
    double results[CK_STRATEGIES], successes[CK_STRATEGIES];
    double pa_sum; /* over the successes */
} tally;

typedef struct {
    double probabilities[CK_STRATEGIES], pa_mean;
    tally tallies[]; /* a ring of the last iterations; then each nest's pa, and the nests' mean */
} msacs_memory;

static size_t ring_size(const ck_colony *colony) {
    return (size_t)colony->options[MEMORY];
}

static size_t memory_size(const ck_colony *colony) {
    return sizeof(msacs_memory) + ring_size(colony) * sizeof(tally) +
           (colony->size + colony->dim) * sizeof(double);
}

static tally *current_tally(const ck_colony *colony) {
    msacs_memory *self = colony->memory;
    return &self->tallies[(size_t)colony->iterations % ring_size(colony)];
}

static double *nest_rates(const ck_colony *colony) {
    msacs_memory *self = colony->memory;
    return (double *)(self->tallies + ring_size(colony));
}

static double *nest_mean(const ck_colony *colony) {
    return nest_rates(colony) + colony->size;
}

/* The strategies in use, a bit for each; or none if a digit is repeated or names no strategy. */
static unsigned strategy_set(const double *options) {
    unsigned set = 0;
    for (unsigned digits = (unsigned)options[STRATEGY_DIGITS]; digits > 0; digits /= 10) {
        const unsigned strategy = digits % 10 - 1;
        if (strategy >= CK_STRATEGIES || set >> strategy & 1) return 0;
        set |= 1u << strategy;
    }
    return set;
}

/* Sorts the digits, so that a set has one spelling. */
static const char *resolve(size_t dim, int64_t budget, bool can_screen, size_t *population,
                           double *options) {
    (void)dim, (void)budget, (void)can_screen, (void)population;
    const unsigned set = strategy_set(options);
    if (!set) return "strategies must be different digits from 1 to 5, such as 125";
    options[STRATEGY_DIGITS] = 0;
    for (int s = 0; s < CK_STRATEGIES; s++)
        if (set >> s & 1) options[STRATEGY_DIGITS] = 10 * options[STRATEGY_DIGITS] + s + 1;
    return NULL;
}

/* Makes the probabilities of the strategies in use proportional to their weights. */
static void share_out(const ck_colony *colony, const double *weights) {
    msacs_memory *self = colony->memory;
    const unsigned set = strategy_set(colony->options);
    double total = 0;
    for (int s = 0; s < CK_STRATEGIES; s++) total += set >> s & 1 ? weights[s] : 0;
    for (int s = 0; s < CK_STRATEGIES; s++)
        self->probabilities[s] = set >> s & 1 ? weights[s] / total : 0;
}

static void start(ck_colony *colony) {
    share_out(colony, (const double[CK_STRATEGIES]){1, 1, 1, 1, 1});
    ((msacs_memory *)colony->memory)->pa_mean = 0.5;
}

static void adapt(const ck_colony *colony) {
    msacs_memory *self = colony->memory;
    tally sum = {0};
    for (const tally *one = self->tallies; one < self->tallies + ring_size(colony); one++) {
        for (int s = 0; s < CK_STRATEGIES; s++) {
            sum.results[s] += one->results[s];
            sum.successes[s] += one->successes[s];
        }
        sum.pa_sum += one->pa_sum;
    }
    double rates[CK_STRATEGIES], all_successes = 0;
    for (int s = 0; s < CK_STRATEGIES; s++) {
        rates[s] = sum.successes[s] > 0 ? sum.successes[s] / sum.results[s] : 0.01;
        all_successes += sum.successes[s];
    }
    share_out(colony, rates);
    if (all_successes > 0) self->pa_mean = sum.pa_sum / all_successes;
}

size_t ck_draw_strategy(ck_draws *draws, const double *probabilities) {
    double left = ck_uniform(draws);
    size_t strategy = 0;
    for (int s = 0; s < CK_STRATEGIES - 1; s++) strategy += (left -= probabilities[s]) >= 0;
    while (strategy > 0 && probabilities[strategy] == 0) strategy--; /* reached by rounding */
    return strategy;
}

double ck_draw_pa(ck_draws *draws, double mean, double deviation) {
    if (!(mean >= 0 && mean <= 1)) mean = 0.5; /* a forged checkpoint must not hang the loop */
    for (;;) {
        const double pa = ck_normal(draws, mean, deviation);
        if (pa >= 0 && pa <= 1) return pa;
    }
}

void ck_donor(ck_colony *colony, double *restrict v, size_t i, size_t strategy,
              const ck_donor_settings *settings) {
    const size_t dim = colony->dim;
    const double *x = ck_nest(colony, i), *best = ck_nest(colony, colony->best);
    if (strategy == LEVY) {
        ck_levy_flight(colony, v, x, 1);
        return;
    }
    if (strategy == AROUND_MEAN) {
        const double *mean = settings->mean, log10_e = 0.4342944819032518;
        const double reach = -settings->reach * log10_e * ck_log(1 - ck_uniform(&colony->draws));
        colony->rows->shift(dim, v, mean, mean, x, reach);
        return;
    }

    size_t r[CK_DONOR_NESTS] = {i};
    ck_distinct(&colony->draws, colony->size, r, 1, CK_DONOR_NESTS);
    const double *x1 = ck_nest(colony, r[1]), *x2 = ck_nest(colony, r[2]);
    const double *x3 = ck_nest(colony, r[3]), *x4 = ck_nest(colony, r[4]);
    const double f = ck_normal(&colony->draws, settings->f_mean, settings->f_deviation);
    if (strategy == RANDOM_DIFFERENCE) {
        colony->rows->shift(dim, v, x1, x2, x3, f);
    } else if (strategy == BEST_DIFFERENCE) {
        for (size_t j = 0; j < dim; j++) v[j] = best[j] + f * (x1[j] - x2[j] + x3[j] - x4[j]);
    } else { /* as printed, this one adds its step to no point */
        const double *xk = ck_random_nest(colony);
        for (size_t j = 0; j < dim; j++) v[j] = f * (xk[j] - x1[j]) + f * (xk[j] - best[j]);
    }
}

static inline void lay(ck_colony *colony, ck_tag *tag, double *out) {
    if (tag->kind != CK_FLIGHT) {
        ck_discovery_egg(colony, out, tag->nest, nest_rates(colony)[tag->nest]);
        return;
    }
    const ck_donor_settings settings = {0.5, F_DEVIATION, 1.6, nest_mean(colony)};
    ck_donor(colony, colony->spare, tag->nest, (size_t)tag->trait, &settings);
    ck_crossover(colony, out, ck_nest(colony, tag->nest), colony->spare, tag->rate);
}

static void plan(ck_colony *colony) {
    msacs_memory *self = colony->memory;
    double *rates = nest_rates(colony);
    if (colony->pass.kind == CK_FLIGHT) {
        ck_discovery_pass(colony, rates, 1);
        return;
    }

    if ((size_t)colony->iterations >= ring_size(colony)) adapt(colony);
    ck_begin_pass(colony, CK_FLIGHT, colony->size);
    *current_tally(colony) = (tally){0};
    colony->rows->average(colony->dim, nest_mean(colony), colony->nests, colony->size);
    for (size_t i = 0; i < colony->size; i++) {
        ck_tag *tag = &colony->pass.tags[i];
        tag->trait = (double)ck_draw_strategy(&colony->draws, self->probabilities);
        tag->rate = rates[i] = ck_draw_pa(&colony->draws, self->pa_mean, PA_DEVIATION);
        lay(colony, tag, ck_candidate(colony, i));
    }
}

static void learn(ck_colony *colony, const ck_tag *tag, ck_score score) {
    if (tag->kind != CK_FLIGHT) return;
    const int strategy = (int)ck_clamp(tag->trait, 0, CK_STRATEGIES - 1);
    tally *now = current_tally(colony);
    now->results[strategy]++;
    if (!ck_better(score, colony->scores[tag->nest])) return;
    now->successes[strategy]++;
    /* Rounded to a multiple of 2^-28, the rates add up exactly, so in any order. */
    now->pa_sum += (tag->rate + 0x1p24) - 0x1p24;
}

const ck_method ck_msacs = {
    .name = "msacs",
    .population = 50,
    .min_population = CK_DONOR_NESTS,
    .options = {[MEMORY] = {.name = "memory", .preset = 10, .low = 1, .high = 10000, .whole = 1},
                [STRATEGY_DIGITS] =
                    {.name = "strategies", .preset = 12345, .low = 1, .high = 54321, .whole = 1},
                CK_BETA_OPTION,
                CK_BOUNDARY_OPTION},
    .state_names = (const char *const[]){"p1", "p2", "p3", "p4", "p5", "pa_mean", NULL},
    .resolve = resolve,
    .memory_size = memory_size,
    .start = start,
    .plan = plan,
    .lay = lay,
    .learn = learn,
};
