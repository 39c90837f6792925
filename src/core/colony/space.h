/* The map between the caller's variables and the box [-1, 1]^dim in which the moves work. */
#ifndef CUCKOOPT_SPACE_H
#define CUCKOOPT_SPACE_H

#include "cuckoopt.h"

#include <stdbool.h>

typedef struct {
    size_t count;  /* of variables */
    size_t dim;    /* of the box: the variables that are not fixed, and at least 1 */
    bool linear;   /* every variable is real, free and on a linear scale */
    double points; /* how many it has: infinite if a real variable is free */
    size_t *free;  /* the variable behind each coordinate of the box */
    unsigned *flags;
    double *low, *high;
    double *centre, *radius; /* of the range on the variable's own scale */
} ck_space;

/* What is wrong with a variable, or NULL. */
const char *ck_variable_fault(cuckoopt_variable variable);

cuckoopt_status ck_check_variable_count(size_t count, cuckoopt_error *error);
cuckoopt_status ck_space_create(ck_space *space, size_t count, const cuckoopt_variable *variables,
                                cuckoopt_error *error);
void ck_space_free(ck_space *space);

/* From the box to the variables, within their bounds to the last bit. */
void ck_decode(const ck_space *space, const double *point, double *x);

/* From the variables to the box. `x` must have passed ck_check_points. */
void ck_encode(const ck_space *space, const double *x, double *point);

/* Moves a point of the box onto the very integers that it stands for. */
void ck_snap(const ck_space *space, double *point);

cuckoopt_status ck_check_points(const ck_space *space, size_t count, const double *x,
                                cuckoopt_error *error);

/* NaN becomes `low`. */
static inline double ck_clamp(double value, double low, double high) {
    const double raised = value > low ? value : low;
    return raised < high ? raised : high;
}

#endif
