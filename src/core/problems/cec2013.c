/* Building a CEC2013 problem from the organisers' shifts and matrices. */
#include "problems/cec2013.h"

#include <math.h>
#include <string.h>

#include "error.h"
#include "simd/scalar.h"

static bool is_dimension(size_t dim) {
    return dim == 2 || dim == 5 || (dim >= 10 && dim <= CEC_MAX_DIM && dim % 10 == 0);
}

/* Number `index` of the data, which is little-endian and need not be aligned. */
static double number_at(const unsigned char *data, size_t index) {
    uint64_t bits = 0;
    for (size_t k = 0; k < sizeof bits; k++)
        bits |= (uint64_t)data[index * sizeof bits + k] << 8 * k;
    double number;
    memcpy(&number, &bits, sizeof number);
    return number;
}

static cuckoopt_status check_data(size_t dim, const void *data, size_t size,
                                  cuckoopt_error *error) {
    size_t count = CEC_SHIFTS * dim + CEC_MATRICES * dim * dim;
    if (!data) return ck_refuse(error, "data must not be NULL");
    if (size != count * sizeof(double))
        return ck_fail(error, CUCKOOPT_ERROR_FORMAT,
                       "the CEC2013 data for dimension %zu must be %zu bytes, not %zu", dim,
                       count * sizeof(double), size);
    for (size_t i = 0; i < count; i++)
        if (!isfinite(number_at(data, i)))
            return ck_fail(error, CUCKOOPT_ERROR_FORMAT,
                           "the CEC2013 data holds a NaN or an infinity");
    return CUCKOOPT_OK;
}

static void copy_data(cuckoopt_problem *problem, const void *data) {
    size_t dim = problem->dim, next = 0;
    for (size_t k = 0; k < CEC_SHIFTS; k++)
        for (size_t i = 0; i < dim; i++)
            ck_row(problem, CEC_ROW_SHIFTS + k)[i] = number_at(data, next++);
    for (size_t k = 0; k < CEC_MATRICES; k++)
        for (size_t i = 0; i < dim; i++)
            for (size_t j = 0; j < dim; j++)
                ck_row(problem, CEC_ROW_MATRICES + k * dim + j)[i] = number_at(data, next++);
}

static void tabulate(cuckoopt_problem *problem) {
    size_t last = problem->dim - 1;
    double ln10 = ck_log(10);
    for (size_t i = 0; i <= last; i++) {
        double t = (double)i / (double)last;
        ck_row(problem, CEC_ROW_RAMP)[i] = t;
        ck_row(problem, CEC_ROW_LAMBDA_10)[i] = ck_exp(t / 2 * ln10);
        ck_row(problem, CEC_ROW_LAMBDA_100)[i] = ck_exp(t * ln10);
        ck_row(problem, CEC_ROW_ELLIPTIC)[i] = ck_exp(6 * t * ln10);
        /* The report has no floor here, but the program divides integers. */
        ck_row(problem, CEC_ROW_POWER)[i] = (double)(2 + 4 * i / last);
        ck_row(problem, CEC_ROW_ORDINAL)[i] = (double)(i + 1);
        ck_row(problem, CEC_ROW_INVERSE_ROOT)[i] = 1 / sqrt((double)(i + 1));
    }
}

cuckoopt_status cuckoopt_cec2013_create(int function, size_t dim, const void *data, size_t size,
                                        cuckoopt_problem **problem, cuckoopt_error *error) {
    static ck_problem_kernel *const kernels[] = CK_VARIANTS(ck_cec2013_kernel);
    if (function < 1 || function > CEC_FUNCTIONS)
        return ck_refuse(error, "CEC2013 has functions 1 to %d, not %d", CEC_FUNCTIONS, function);
    if (!is_dimension(dim))
        return ck_refuse(error, "CEC2013 has dimensions 2, 5, 10, 20, ..., 100, not %zu", dim);
    cuckoopt_status status = check_data(dim, data, size, error);
    if (status != CUCKOOPT_OK) return status;
    status = ck_problem_create(kernels, function, dim, CEC_ROW_MATRICES + CEC_MATRICES * dim,
                               problem, error);
    if (status != CUCKOOPT_OK) return status;

    (*problem)->bound = 100;
    (*problem)->optimum_value = 100 * function - (function <= 14 ? 1500 : 1400);
    copy_data(*problem, data);
    tabulate(*problem);
    return CUCKOOPT_OK;
}
