/* auto: cuckoopt's own method. Its difference step, success history and shrinking population
 * follow L-SHADE (Tanabe and Fukunaga 2014), and its re-fly follows GFCS. */
#include "colony/moves.h"
#include "methods/auto/memory.h"
#include "sizes.h"

#include <string.h>

enum { IDLE_PASSES = 50 };

static const char *resolve(size_t dim, int64_t budget, bool can_screen, size_t *population,
                           double *options) {
    const double evaluations = (double)budget, variables = (double)dim;
    if (*population == 0) {
        const double most = fmin(18 * variables, 4e6 / variables); /* the latter bounds memory */
        *population = (size_t)fmax(6, fmin(sqrt(evaluations) + 0.5, most));
    }
    const bool affordable = dim <= CK_MAX_GUIDED_DIM && *population <= CK_MAX_GUIDED_NESTS;
    if (isnan(options[SURROGATE]))
        options[SURROGATE] =
            can_screen && affordable && evaluations <= SMALL_BUDGET * fmin(variables, 30);
    if (isnan(options[HISTORY])) options[HISTORY] = ck_clamp(evaluations, 1 << 15, 1 << 22);
    if (affordable || options[SURROGATE] == 0) return NULL;
    return "the surrogate takes at most 200 variables and 600 nests";
}

static size_t memory_size(const ck_colony *colony) {
    return size_before_seen(colony) + ck_seen_size((size_t)colony->options[HISTORY]);
}

/* 800 rows, each a value, a violation and a point. */
static size_t former_archive(const ck_colony *colony, size_t *offset) {
    *offset = size_before_seen(colony);
    return colony->options[SURROGATE] != 0 ? 800 * (2 + colony->dim) * sizeof(double) : 0;
}

static void forget(ck_colony *colony) {
    auto_memory *self = colony->memory;
    self->f = self->cr = 0.5;
    for (int cell = 0; cell < CELLS; cell++) self->f_cells[cell] = self->cr_cells[cell] = 0.5;
    self->idle_passes = 0;
    memset(self->successes, 0, colony->capacity * sizeof(success));
}

static void start(ck_colony *colony) {
    ((auto_memory *)colony->memory)->population = (double)colony->size;
    forget(colony);
}

static void push_front(double *cells, double value) {
    memmove(cells + 1, cells, (CELLS - 1) * sizeof(double));
    cells[0] = value;
}

/* Learns F and CR from the successes, weighted by their gain. Returns whether there was one. */
static bool adapt(const ck_colony *colony, auto_memory *self) {
    double largest = 0, weights = 0, f = 0, f_squared = 0, cr = 0, cr_squared = 0;
    for (size_t i = 0; i < colony->size; i++) largest = fmax(largest, self->successes[i].gain);
    for (success *won = self->successes; won < self->successes + colony->size; won++) {
        const double weight = won->gain > 0 && won->f > 0 ? won->gain / largest : 0;
        weights += weight;
        f += weight * won->f;
        f_squared += weight * won->f * won->f;
        cr += weight * won->cr;
        cr_squared += weight * won->cr * won->cr;
        won->gain = 0;
    }
    if (f > 0) {
        /* Lehmer's mean leans upward, against the drift toward small, safe steps. It would
         * overlook the single-dimension moves, whose CR is 0. */
        self->f = f_squared / f;
        self->cr = cr < 0.1 * weights ? cr / weights : cr_squared / cr;
        push_front(self->f_cells, self->f);
        push_front(self->cr_cells, self->cr);
    }
    return largest > 0;
}

/* The population falls evenly over the budget. The worst nests go behind the rest, from where a
 * raised budget brings them back. */
static void shrink(ck_colony *colony, auto_memory *self) {
    const double first = (double)colony->capacity;
    const double last = colony->options[SURROGATE] != 0 ? fmin(first, fmax(5, first / 4)) : 4;
    const double used = (double)colony->spent / (double)colony->budget;
    const size_t wanted = (size_t)(first + (last - first) * used + 0.5);
    if (wanted < colony->size) {
        const size_t *order = ck_sort_nests(colony), *kept = order;
        for (const size_t *gone = order + wanted; gone < order + colony->size; gone++) {
            if (*gone >= wanted) continue;
            while (*kept < wanted) kept++;
            ck_swap_nests(colony, *gone, *kept);
            self->successes[*gone] = self->successes[*kept];
            memcpy(parent(colony, *gone), parent(colony, *kept++), colony->dim * sizeof(double));
        }
    }
    colony->size = wanted;
    self->population = (double)wanted;
}

/* On a plateau no nest is better than another, and the moves would only draw them together. */
static bool is_level(const ck_colony *colony) {
    for (size_t i = 1; i < colony->size; i++)
        if (ck_better(colony->scores[i], colony->scores[0]) ||
            ck_better(colony->scores[0], colony->scores[i]))
            return false;
    return !ck_nests_are_bunched(colony, 1e-3);
}

static void plan(ck_colony *colony) {
    auto_memory *self = colony->memory;
    self->idle_passes = adapt(colony, self) ? 0 : self->idle_passes + (self->results > 0);
    self->results = 0;
    shrink(colony, self);
    if (self->idle_passes < IDLE_PASSES) {
        if (is_level(colony))
            ck_scatter_pass(colony, colony->size);
        else
            ck_auto_flight(colony);
        return;
    }
    self->reflies++;
    forget(colony);
    ck_refly_pass(colony);
}

static void learn(ck_colony *colony, const ck_tag *tag, ck_score score) {
    auto_memory *self = colony->memory;
    const ck_score held = colony->scores[tag->nest];
    self->results++;
    if (!ck_better(score, held) || !ck_is_known(held)) return;
    const double gain = fmin(ck_gain(score, held), 1e300);
    self->successes[tag->nest] = (success){gain, tag->trait, tag->rate, true};
    memcpy(parent(colony, tag->nest), ck_nest(colony, tag->nest), colony->dim * sizeof(double));
}

static void vet(ck_colony *colony, double *point, double *x, bool movable) {
    const ck_seen seen = seen_points(colony);
    if (movable) ck_forget_seen_if_full(seen, colony->space);
    if (ck_mark_seen(seen, colony->space, x) || !movable) return;
    ck_move_to_unseen(seen, colony, centroid(colony), point, x);
    ck_mark_seen(seen, colony->space, x);
}

static void release(ck_colony *colony, const double *x) {
    ck_unmark_seen(seen_points(colony), colony->space, x);
}

static bool was_asked(const ck_colony *colony, const double *x) {
    return ck_was_seen(seen_points(colony), colony->space, x);
}

const ck_method ck_auto = {
    .name = "auto",
    .min_population = 4,
    .shrinks = true,
    .options = {[SURROGATE] = {.name = "surrogate", .preset = NAN, .high = 1, .whole = 1},
                [HISTORY] = {.name = "history", .preset = NAN, .low = 1, .high = 1e9, .whole = 1}},
    .state_names = (const char *const[]){"population", "f", "cr", "reflies", NULL},
    .resolve = resolve,
    .memory_size = memory_size,
    .start = start,
    .plan = plan,
    .lay = ck_auto_lay,
    .learn = learn,
    .vet = vet,
    .release = release,
    .was_asked = was_asked,
    .former_archive = former_archive,
};
