/* The moves of the published methods. They leave the bounds to the engine. */
#ifndef CUCKOOPT_MOVES_H
#define CUCKOOPT_MOVES_H

#include "colony/colony.h"

/* Where a move takes a pointer and a stride, nest i has the number at `i * stride`. So a stride of
 * 0 shares one. */

/* Cuckoo search ******************************************************************************* */

/* A uniform point of the box. */
void ck_scatter(ck_colony *colony, double *out);

/* A pass that moves the first `size` nests to uniform points, where they have no value. */
void ck_scatter_pass(ck_colony *colony, size_t size);

/* Forgets the value of every nest, and the results that are still out for them. */
void ck_abandon_nests(ck_colony *colony);

/* A pass that abandons the nests and scatters them afresh. */
void ck_refly_pass(ck_colony *colony);

/* Sets the exponent of the Levy steps from now on. */
#define CK_USUAL_BETA 1.5
#define CK_LEAST_BETA 0.1
#define CK_MOST_BETA 1.99
void ck_use_beta(ck_colony *colony, double beta);

/* Fills the scratch with Levy steps for `points` points, and returns it. */
const double *ck_levy_steps(ck_colony *colony, size_t points);

/* A Levy flight from `x`, which may be `out`. */
void ck_levy_flight(ck_colony *colony, double *out, const double *x, double scale);

/* A Levy flight from each nest, into rows of `out` or as a pass. */
void ck_levy_eggs(ck_colony *colony, double *out, const double *scale, size_t stride);
void ck_levy_pass(ck_colony *colony, double scale);

/* A discovery for each nest, into rows of `out` or as a pass. */
void ck_discovery_eggs(ck_colony *colony, double *out, const double *pa, size_t stride);
void ck_discovery_pass(ck_colony *colony, const double *pa, size_t stride);

/* One more egg for a nest, as a discovery pass lays them. */
void ck_discovery_egg(ck_colony *colony, double *out, size_t nest, double pa);

/* `x` with the donor's coordinate where a draw exceeds `pa`, and at one random place. */
void ck_crossover(ck_colony *colony, double *out, const double *x, const double *donor, double pa);

/* Applies colony->boundary to a nest's egg. What is still outside is clipped when it is asked. */
void ck_confine(ck_colony *colony, double *egg, size_t nest);

/* MSSCS, in methods/msscs.c ******************************************************************* */

/* The nest that a move measures from. */
typedef enum { CK_FROM_WORST, CK_FROM_BEST, CK_FROM_RANDOM } ck_reference;

/* `steps` Levy flights in a row, at least one. */
void ck_levy_walk(ck_colony *colony, double *out, const double *x, double scale, int steps);

/* Saltation reads other coordinates than the one it writes; the single-dimension move does not. */
void ck_jump(ck_colony *colony, double *out, const double *x, bool is_saltation, ck_reference from);

void ck_gaussian_walk(ck_colony *colony, double *out, const double *x, double scale,
                      ck_reference from);

/* MSACS, in methods/msacs.c ******************************************************************* */

/* Strategies count from 0 here. Their donors take four nests besides their own. */
enum { CK_STRATEGIES = 5, CK_DONOR_NESTS = 5 };

typedef struct {
    double f_mean, f_deviation;
    double reach;       /* of the last strategy */
    const double *mean; /* of the nests */
} ck_donor_settings;

void ck_donor(ck_colony *colony, double *out, size_t nest, size_t strategy,
              const ck_donor_settings *settings);

size_t ck_draw_strategy(ck_draws *draws, const double *probabilities);

/* A normal draw within [0, 1]. The deviation must be from 0 to 1. */
double ck_draw_pa(ck_draws *draws, double mean, double deviation);

#endif
