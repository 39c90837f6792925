/* cuckoopt: ask/tell black-box optimization, and the benchmark problems to measure it on.
 *
 * The library does no I/O, never aborts and has no global state. A function that can fail returns
 * a status and takes a `cuckoopt_error *` last, which may be NULL; a call that fails changes
 * nothing. Points are rows of `dim` doubles, one after another.
 */
#ifndef CUCKOOPT_H
#define CUCKOOPT_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define CUCKOOPT_API __attribute__((visibility("default")))
#else
#define CUCKOOPT_API
#endif

/* Errors ************************************************************************************** */

typedef enum {
    CUCKOOPT_OK = 0,
    CUCKOOPT_ERROR_ARGUMENT = -1, /* an argument is wrong, or past a size limit */
    CUCKOOPT_ERROR_MEMORY = -2,
    CUCKOOPT_ERROR_FORMAT = -3 /* saved data is truncated, corrupt or from a newer release */
} cuckoopt_status;

typedef struct {
    char message[256]; /* names the cause; written only when the call fails */
} cuckoopt_error;

/* Instruction sets **************************************************************************** */

/* Names the instruction set that a new optimizer or problem would use: "avx512", "avx2" or
 * "generic". It is the widest that the processor has, unless the environment variable CUCKOOPT_SIMD
 * names another. All of them give the same bits. */
CUCKOOPT_API cuckoopt_status cuckoopt_simd(const char **name, cuckoopt_error *error);

/* Optimizers ********************************************************************************** */

typedef struct cuckoopt_optimizer cuckoopt_optimizer;

/* Problems ************************************************************************************ */

/* A benchmark function. Any number of threads may evaluate one at the same time. */
typedef struct cuckoopt_problem cuckoopt_problem;

/* CEC2013 function 1 to 28. `data` is the content of the packaged file for that dimension, such as
 * cec2013/d30.bin; it is copied. */
CUCKOOPT_API cuckoopt_status cuckoopt_cec2013_create(int function, size_t dim, const void *data,
                                                     size_t size, cuckoopt_problem **problem,
                                                     cuckoopt_error *error);

/* Function 1 to 24 of the MSACS paper, in at most 10,000 dimensions; a `dim` of 0 takes the paper's
 * smallest. Unless `shifted` is 0, the eight functions that the paper shifts have their optimum
 * moved off the origin. `seed` starts the noise of function 5. */
CUCKOOPT_API cuckoopt_status cuckoopt_classic_create(int function, size_t dim, int shifted,
                                                     uint64_t seed, cuckoopt_problem **problem,
                                                     cuckoopt_error *error);

CUCKOOPT_API void cuckoopt_problem_destroy(cuckoopt_problem *problem);

/* Writes the values of `count` points. A point with a NaN or an infinity in it gives NaN. */
CUCKOOPT_API cuckoopt_status cuckoopt_problem_evaluate(cuckoopt_problem *problem, size_t count,
                                                       const double *x, double *values,
                                                       cuckoopt_error *error);

CUCKOOPT_API size_t cuckoopt_problem_dim(const cuckoopt_problem *problem);

/* Writes `dim` numbers to each of `lower` and `upper`. */
CUCKOOPT_API void cuckoopt_problem_bounds(const cuckoopt_problem *problem, double *lower,
                                          double *upper);

/* Returns the least value, and writes the point that has it to `x`, unless that is NULL. */
CUCKOOPT_API double cuckoopt_problem_optimum(const cuckoopt_problem *problem, double *x);

/* The seed with which a new problem would go on with this one's noise from where it stands. */
CUCKOOPT_API uint64_t cuckoopt_problem_seed(const cuckoopt_problem *problem);

#ifdef __cplusplus
}
#endif

#endif
