/* Every problem, on hostile points, in buffers of the exact size. */
#include "check.h"

static void exercise(cuckoopt_problem *problem) {
    const size_t dim = cuckoopt_problem_dim(problem), counts[] = {1, 2, 7, 9, 25, 33};
    for (size_t k = 0; k < LENGTH(counts); k++) {
        const size_t count = counts[k];
        double *x = malloc(count * dim * sizeof(double)), *values = malloc(count * sizeof(double));
        for (size_t i = 0; i < count * dim; i++) x[i] = hostile_number();
        x[dim - 1] = NAN;
        CHECK(cuckoopt_problem_evaluate(problem, count, x, values, NULL) == CUCKOOPT_OK);
        CHECK(isnan(values[0]));
        free(x);
        free(values);
    }
    cuckoopt_problem_destroy(problem);
}

static void cec2013(size_t dim) {
    static char data[1 << 20];
    char path[32];
    snprintf(path, sizeof path, "cec2013/d%zu.bin", dim);
    FILE *file = fopen(path, "rb");
    CHECK(file);
    const size_t size = fread(data, 1, sizeof data, file);
    fclose(file);
    cuckoopt_problem *problem;
    CHECK(cuckoopt_cec2013_create(1, dim, data, size - 1, &problem, NULL) != CUCKOOPT_OK);
    for (int function = 1; function <= 28; function++) {
        CHECK(cuckoopt_cec2013_create(function, dim, data, size, &problem, NULL) == CUCKOOPT_OK);
        exercise(problem);
    }
}

static void all_problems(void) {
    const size_t dims[] = {2, 5, 30, 100};
    for (size_t i = 0; i < LENGTH(dims); i++) cec2013(dims[i]);
    for (int function = 1; function <= 24; function++) {
        for (size_t dim = 1; dim < 1000; dim = dim * dim + 1) {
            cuckoopt_problem *problem;
            if (cuckoopt_classic_create(function, dim, 1, 0, &problem, NULL) == CUCKOOPT_OK)
                exercise(problem);
            else
                CHECK(dim != 2);
        }
    }
}

int main(void) {
    on_each_instruction_set(all_problems);
}
