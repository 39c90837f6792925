/* Runs each method named on the command line on every problem of both suites, through a checkpoint
 * after each pass, and prints the bits. runs.py prints the same from Python. */
#include <cuckoopt.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DIM = 10, BUDGET = 600, SEED = 7 };

static cuckoopt_error error;

static void check(cuckoopt_status status) {
    if (status == CUCKOOPT_OK) return;
    fprintf(stderr, "error %d: %s\n", status, error.message);
    exit(1);
}

/* The sum of the numbers' bit patterns, which a change to any one of them changes. */
static uint64_t bits(const double *numbers, size_t count) {
    uint64_t sum = 0, pattern;
    for (size_t i = 0; i < count; i++) {
        memcpy(&pattern, numbers + i, sizeof pattern);
        sum += pattern;
    }
    return sum;
}

static cuckoopt_optimizer *reopen(cuckoopt_optimizer *optimizer) {
    const size_t size = cuckoopt_save(optimizer, NULL, 0);
    void *checkpoint = malloc(size);
    cuckoopt_save(optimizer, checkpoint, size);
    cuckoopt_destroy(optimizer);
    check(cuckoopt_load(checkpoint, size, &optimizer, &error));
    free(checkpoint);
    return optimizer;
}

static void run(const char *method, const char *suite, int function, cuckoopt_problem *problem) {
    static int64_t ids[BUDGET];
    static double x[BUDGET * DIM], values[BUDGET];
    const size_t dim = cuckoopt_problem_dim(problem);
    double lower[DIM], upper[DIM], best;
    cuckoopt_variable variables[DIM];
    cuckoopt_problem_bounds(problem, lower, upper);
    for (size_t j = 0; j < dim; j++)
        variables[j] = (cuckoopt_variable){lower[j], upper[j], CUCKOOPT_REAL};

    cuckoopt_optimizer *optimizer;
    check(cuckoopt_create(method, dim, variables, BUDGET, SEED, NULL, &optimizer, &error));
    uint64_t trace = 0;
    while (!cuckoopt_done(optimizer)) {
        size_t count;
        check(cuckoopt_ask_pass(optimizer, ids, x, &count, &error));
        optimizer = reopen(optimizer);
        check(cuckoopt_problem_evaluate(problem, count, x, values, &error));
        check(cuckoopt_tell(optimizer, count, ids, values, NULL, &error));
        trace = 31 * trace + bits(x, count * dim) + bits(values, count);
    }
    cuckoopt_best(optimizer, NULL, &best, NULL);
    printf("%s %s:%d %016" PRIx64 " %016" PRIx64 "\n", method, suite, function, bits(&best, 1),
           trace);
    cuckoopt_destroy(optimizer);
    cuckoopt_problem_destroy(problem);
}

int main(int argc, char **argv) {
    static char data[1 << 16];
    FILE *file = fopen(CEC2013_DIR "/d10.bin", "rb");
    if (!file) {
        perror(CEC2013_DIR);
        return 1;
    }
    const size_t size = fread(data, 1, sizeof data, file);
    fclose(file);

    cuckoopt_problem *problem;
    for (int i = 1; i < argc; i++) {
        for (int function = 1; function <= 28; function++) {
            check(cuckoopt_cec2013_create(function, DIM, data, size, &problem, &error));
            run(argv[i], "cec2013", function, problem);
        }
        for (int function = 1; function <= 24; function++) {
            check(cuckoopt_classic_create(function, 0, 1, 0, &problem, &error));
            run(argv[i], "classic", function, problem);
        }
    }
    return 0;
}
