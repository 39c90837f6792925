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

#if defined(_WIN32) && defined(CUCKOOPT_BUILDING)
#define CUCKOOPT_API __declspec(dllexport)
#elif defined(__GNUC__) && !defined(_WIN32)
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

/* One run of a method. Calls on one optimizer must not overlap; separate ones share nothing. */
typedef struct cuckoopt_optimizer cuckoopt_optimizer;

enum { CUCKOOPT_REAL = 0, CUCKOOPT_INTEGER = 1, CUCKOOPT_LOG = 2 };

typedef struct {
    double low, high; /* both can be asked; low == high fixes the variable */
    unsigned flags;   /* CUCKOOPT_REAL or CUCKOOPT_INTEGER, plus CUCKOOPT_LOG for a log scale */
} cuckoopt_variable;

/* Every method takes "population", "maximize" (0 or 1) and "target", besides its own options. */
typedef struct {
    const char *name;
    double value;
    const char *word; /* in place of `value` for an option that takes a word; otherwise NULL */
} cuckoopt_option;

/* `method` is "auto", "cs", "gfcs", "msscs" or "msacs", in any letter case. Here "auto" has no
 * surrogate, which only the Python package computes. `budget` counts evaluations. `options` is
 * NULL, or ends with an entry whose name is NULL. */
CUCKOOPT_API cuckoopt_status cuckoopt_create(const char *method, size_t dim,
                                             const cuckoopt_variable *variables, int64_t budget,
                                             uint64_t seed, const cuckoopt_option *options,
                                             cuckoopt_optimizer **optimizer, cuckoopt_error *error);

/* Takes NULL too, as does cuckoopt_problem_destroy. */
CUCKOOPT_API void cuckoopt_destroy(cuckoopt_optimizer *optimizer);

/* Sets the points that are asked first. Call it before the first ask. */
CUCKOOPT_API cuckoopt_status cuckoopt_start_from(cuckoopt_optimizer *optimizer, size_t count,
                                                 const double *x, cuckoopt_error *error);

/* Asks for `wanted` trials, and writes their ids and points. `*count` is less than `wanted` only
 * when the budget runs out or the target is reached. */
CUCKOOPT_API cuckoopt_status cuckoopt_ask(cuckoopt_optimizer *optimizer, size_t wanted,
                                          int64_t *ids, double *x, size_t *count,
                                          cuckoopt_error *error);

/* Asks for the rest of the current pass, or a new one: at most cuckoopt_population() trials. */
CUCKOOPT_API cuckoopt_status cuckoopt_ask_pass(cuckoopt_optimizer *optimizer, int64_t *ids,
                                               double *x, size_t *count, cuckoopt_error *error);

/* Reports on any pending trials, in any order. A value that is not finite, or a NaN violation, is
 * a failed evaluation. `violations` may be NULL; a point is feasible at or below 0. */
CUCKOOPT_API cuckoopt_status cuckoopt_tell(cuckoopt_optimizer *optimizer, size_t count,
                                           const int64_t *ids, const double *values,
                                           const double *violations, cuckoopt_error *error);

/* Takes in points that were evaluated elsewhere. They cost no budget. */
CUCKOOPT_API cuckoopt_status cuckoopt_add(cuckoopt_optimizer *optimizer, size_t count,
                                          const double *x, const double *values,
                                          const double *violations, cuckoopt_error *error);

/* Gives up on pending trials, and returns their budget. */
CUCKOOPT_API cuckoopt_status cuckoopt_cancel(cuckoopt_optimizer *optimizer, size_t count,
                                             const int64_t *ids, cuckoopt_error *error);

/* Returns the number of trials asked and not yet told. Unless `ids` and `x` are NULL, it writes
 * them too, oldest first. */
CUCKOOPT_API size_t cuckoopt_pending(const cuckoopt_optimizer *optimizer, int64_t *ids, double *x);

/* Returns 1 when the whole budget is told or the target is reached, and otherwise 0. */
CUCKOOPT_API int cuckoopt_done(const cuckoopt_optimizer *optimizer);

/* Writes the best point so far and returns 1, or returns 0 when there is no valid value yet. Any
 * of the three outputs may be NULL. The violation of a feasible point is written as 0. */
CUCKOOPT_API int cuckoopt_best(const cuckoopt_optimizer *optimizer, double *x, double *value,
                               double *violation);

/* The numbers of variables, of nests at the start, of results told (failures included), of
 * failures, and of iterations begun. */
CUCKOOPT_API size_t cuckoopt_dim(const cuckoopt_optimizer *optimizer);
CUCKOOPT_API size_t cuckoopt_population(const cuckoopt_optimizer *optimizer);
CUCKOOPT_API int64_t cuckoopt_evaluations(const cuckoopt_optimizer *optimizer);
CUCKOOPT_API int64_t cuckoopt_failures(const cuckoopt_optimizer *optimizer);
CUCKOOPT_API int64_t cuckoopt_iterations(const cuckoopt_optimizer *optimizer);

/* Writes the method's live parameter number `index` and returns its name, or returns NULL past
 * the last one. */
CUCKOOPT_API const char *cuckoopt_state(const cuckoopt_optimizer *optimizer, size_t index,
                                        double *value);

/* Returns the size in bytes of an exact checkpoint, and writes it if `capacity` is enough. */
CUCKOOPT_API size_t cuckoopt_save(const cuckoopt_optimizer *optimizer, void *buffer,
                                  size_t capacity);

/* Opens a checkpoint from cuckoopt_save, or from Python's Optimizer.save. */
CUCKOOPT_API cuckoopt_status cuckoopt_load(const void *data, size_t size,
                                           cuckoopt_optimizer **optimizer, cuckoopt_error *error);

/* Problems ************************************************************************************ */

/* A benchmark function. Any number of threads may evaluate one at the same time. */
typedef struct cuckoopt_problem cuckoopt_problem;

/* CEC2013 function 1 to 28. `data` is the content of the packaged file for that dimension, such as
 * d30.bin in the folder that the CMake package names cuckoopt_CEC2013_DIR; it is copied. */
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

#ifdef __cplusplus
}
#endif

#endif
