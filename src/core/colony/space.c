#include "colony/space.h"

#include "error.h"
#include "simd/scalar.h"
#include "sizes.h"

#include <math.h>
#include <stdlib.h>

cuckoopt_status ck_check_variable_count(size_t count, cuckoopt_error *error) {
    if (count >= 1 && count <= CK_MAX_DIM) return CUCKOOPT_OK;
    return ck_refuse(error, "a space needs 1 to %d variables, not %zu", CK_MAX_DIM, count);
}

static bool is_whole(double value) {
    return value == floor(value) && fabs(value) <= CK_MAX_WHOLE;
}

const char *ck_variable_fault(cuckoopt_variable variable) {
    if (variable.flags & ~(unsigned)(CUCKOOPT_INTEGER | CUCKOOPT_LOG)) return "unknown flags";
    if (!isfinite(variable.low) || !isfinite(variable.high)) return "bounds must be finite";
    if (variable.low > variable.high) return "the low bound is above the high bound";
    if (variable.flags & CUCKOOPT_LOG && variable.low <= 0)
        return "a log scale needs positive bounds";
    if (variable.flags & CUCKOOPT_INTEGER && !(is_whole(variable.low) && is_whole(variable.high)))
        return "an integer's bounds must be whole numbers from -1e15 to 1e15";
    return NULL;
}

static void fit_range(cuckoopt_variable variable, double *centre, double *radius) {
    /* Half a unit beyond each end makes the end integers as likely as the others. */
    const double margin = variable.flags & CUCKOOPT_INTEGER ? 0.5 : 0;
    double low = variable.low - margin, high = variable.high + margin;
    if (variable.flags & CUCKOOPT_LOG) low = ck_log(low), high = ck_log(high);
    *centre = low / 2 + high / 2; /* the sum could overflow */
    *radius = fmax(high - *centre, *centre - low);
    /* Rounding must not keep a bound out of reach. */
    if (*centre + *radius < high || *centre - *radius > low) *radius = nextafter(*radius, INFINITY);
}

cuckoopt_status ck_space_create(ck_space *space, size_t count, const cuckoopt_variable *variables,
                                cuckoopt_error *error) {
    const cuckoopt_status status = ck_check_variable_count(count, error);
    if (status) return status;
    for (size_t j = 0; j < count; j++) {
        const char *fault = ck_variable_fault(variables[j]);
        if (fault)
            return ck_refuse(error, "variable %zu, from %g to %g: %s", j, variables[j].low,
                             variables[j].high, fault);
    }

    *space = (ck_space){.count = count, .linear = true, .points = 1};
    space->free = calloc(count, sizeof(size_t));
    space->flags = calloc(count, sizeof(unsigned));
    space->low = calloc(4 * count, sizeof(double));
    if (!space->free || !space->flags || !space->low) return ck_out_of_memory(error);
    space->high = space->low + count;
    space->centre = space->high + count;
    space->radius = space->centre + count;
    for (size_t j = 0; j < count; j++) {
        const cuckoopt_variable variable = variables[j];
        space->flags[j] = variable.flags;
        space->low[j] = variable.low;
        space->high[j] = variable.high;
        fit_range(variable, &space->centre[j], &space->radius[j]);
        if (variable.low < variable.high) {
            space->free[space->dim++] = j;
            space->points *=
                variable.flags & CUCKOOPT_INTEGER ? variable.high - variable.low + 1 : INFINITY;
        }
        space->linear &= variable.low < variable.high && variable.flags == CUCKOOPT_REAL;
    }
    if (space->dim == 0) space->dim = 1;
    return CUCKOOPT_OK;
}

void ck_space_free(ck_space *space) {
    free(space->free);
    free(space->flags);
    free(space->low);
}

static double decode_one(const ck_space *space, size_t j, double u) {
    if (fabs(u) >= 1) return u < 0 ? space->low[j] : space->high[j];
    double x = space->centre[j] + space->radius[j] * u;
    if (space->flags[j] & CUCKOOPT_LOG) x = ck_exp(x);
    if (space->flags[j] & CUCKOOPT_INTEGER) x = floor(x + 0.5);
    return ck_clamp(x, space->low[j], space->high[j]);
}

void ck_decode(const ck_space *space, const double *point, double *restrict x) {
    const double *low = space->low, *high = space->high;
    if (space->linear) {
        for (size_t j = 0; j < space->count; j++)
            x[j] = ck_clamp(space->centre[j] + space->radius[j] * point[j], low[j], high[j]);
        return;
    }
    for (size_t j = 0; j < space->count; j++)
        x[j] = low[j] < high[j] ? decode_one(space, j, *point++) : low[j];
}

static double encode_one(const ck_space *space, size_t j, double x) {
    if (space->low[j] == space->high[j]) return 0; /* in a space where every variable is fixed */
    const double scaled = space->flags[j] & CUCKOOPT_LOG ? ck_log(x) : x;
    return ck_clamp((scaled - space->centre[j]) / space->radius[j], -1, 1);
}

void ck_encode(const ck_space *space, const double *x, double *point) {
    for (size_t i = 0; i < space->dim; i++)
        point[i] = encode_one(space, space->free[i], x[space->free[i]]);
}

void ck_snap(const ck_space *space, double *point) {
    for (size_t i = 0; i < space->dim && !space->linear; i++) {
        const size_t j = space->free[i];
        if (space->flags[j] & CUCKOOPT_INTEGER)
            point[i] = encode_one(space, j, decode_one(space, j, point[i]));
    }
}

cuckoopt_status ck_check_points(const ck_space *space, size_t count, const double *x,
                                cuckoopt_error *error) {
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < space->count; j++, x++) {
            if (!(*x >= space->low[j] && *x <= space->high[j]))
                return ck_refuse(error,
                                 "point %zu, variable %zu: %.17g is outside the bounds %.17g to "
                                 "%.17g",
                                 i, j, *x, space->low[j], space->high[j]);
            if (space->flags[j] & CUCKOOPT_INTEGER && !is_whole(*x))
                return ck_refuse(error, "point %zu, variable %zu: %.17g is not a whole number", i,
                                 j, *x);
        }
    }
    return CUCKOOPT_OK;
}
