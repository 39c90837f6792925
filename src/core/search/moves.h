/* The moves that methods share. They leave clipping to the engine. */
#ifndef CUCKOOPT_MOVES_H
#define CUCKOOPT_MOVES_H

#include "search/colony.h"

/* A uniform point of the box. */
void ck_scatter(ck_colony *colony, double *out);

/* A pass that moves the first `size` nests to uniform points, where they have no value. */
void ck_scatter_pass(ck_colony *colony, size_t size);

/* A pass that abandons every nest, and the results that are still out for them. */
void ck_refly_pass(ck_colony *colony);

/* `x` with the donor's coordinate where a draw exceeds `pa`, and at one random place. */
void ck_crossover(ck_colony *colony, double *out, const double *x, const double *donor, double pa);

/* A Levy flight from `x`, which may be `out`. */
void ck_levy_flight(ck_colony *colony, double *out, const double *x, double scale);

/* A flight pass of one Levy flight from each nest. */
void ck_levy_pass(ck_colony *colony, double scale);

/* One more egg for a nest, as a discovery pass lays them. */
void ck_discovery_egg(ck_colony *colony, double *out, size_t nest, double pa);

/* A discovery pass in which nest i has the rate `pa[i * stride]`; a stride of 0 shares one. */
void ck_discovery_pass(ck_colony *colony, const double *pa, size_t stride);

#endif
