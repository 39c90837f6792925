/* Random calls on every method, and checkpoints that are forged with a valid checksum. */
#include "check.h"

#include "codec.h"

static const char *const methods[] = {"auto", "cs", "gfcs", "msscs", "msacs"};

static void random_call(cuckoopt_optimizer *optimizer) {
    const size_t dim = cuckoopt_dim(optimizer), wanted = 1 + below(20);
    const size_t pending = cuckoopt_pending(optimizer, NULL, NULL);
    const int asks = pending == 0 || below(5) < 2;
    size_t count = asks ? wanted : pending;
    int64_t *ids = malloc(count * sizeof(int64_t));
    double *x = malloc(count * dim * sizeof(double)), values[20], violations[20];
    for (size_t i = 0; i < wanted; i++) {
        values[i] = hostile_number();
        violations[i] = below(9) ? 0 : hostile_number();
    }
    if (asks) {
        CHECK(cuckoopt_ask(optimizer, wanted, ids, x, &count, NULL) == CUCKOOPT_OK);
        for (size_t i = 0; i < count * dim; i++) CHECK(isfinite(x[i]));
        if (!below(9)) CHECK(cuckoopt_add(optimizer, count, x, values, NULL, NULL) == CUCKOOPT_OK);
    } else {
        cuckoopt_pending(optimizer, ids, x);
        const size_t first = below(pending);
        count = pending - first < wanted ? pending - first : wanted;
        if (below(9))
            CHECK(cuckoopt_tell(optimizer, count, ids + first, values, violations, NULL) == 0);
        else
            CHECK(cuckoopt_cancel(optimizer, count, ids + first, NULL) == CUCKOOPT_OK);
        CHECK(cuckoopt_cancel(optimizer, pending, ids, NULL) == CUCKOOPT_ERROR_ARGUMENT);
    }
    free(ids);
    free(x);
}

/* A forged checkpoint may be refused or accepted, but nothing may go wrong in memory. */
static void forge(const unsigned char *data, size_t size) {
    unsigned char *copy = malloc(size);
    memcpy(copy, data, size);
    const size_t at = below(size / 8 - 1) * 8;
    const double number = hostile_number();
    if (below(2))
        memcpy(copy + at, &number, 8);
    else
        copy[at] = (unsigned char)below(40);
    const uint64_t checksum = ck_crc32(copy, size - 8);
    memcpy(copy + size - 8, &checksum, 8);
    cuckoopt_optimizer *optimizer;
    if (cuckoopt_load(copy, size, &optimizer, NULL) == CUCKOOPT_OK) {
        for (int call = 0; call < 12; call++) random_call(optimizer);
        cuckoopt_destroy(optimizer);
    }
    free(copy);
}

static void exercise(const char *method, size_t dim, int mixed) {
    const cuckoopt_variable kinds[] = {{-DBL_MAX, DBL_MAX, CUCKOOPT_REAL},
                                       {1, 3, CUCKOOPT_INTEGER},
                                       {2, 2, CUCKOOPT_REAL},
                                       {1e-9, 9, CUCKOOPT_LOG}};
    cuckoopt_variable variables[20];
    double start[20];
    for (size_t j = 0; j < dim; j++) {
        variables[j] = kinds[mixed ? below(LENGTH(kinds)) : 0];
        start[j] = 2;
    }
    static const char *const boundaries[] = {"clip",   "reflect",  "wrap",
                                             "random", "midpoint", "stay"};
    cuckoopt_option options[5] = {{"population", (double)(5 + below(4)), NULL}};
    options[1] = (cuckoopt_option){"beta", mixed ? 0.1 : 1.5, NULL};
    options[2] = (cuckoopt_option){"boundary", 0, boundaries[below(LENGTH(boundaries))]};
    if (strcmp(method, "gfcs") == 0) options[3] = (cuckoopt_option){"growth", 0.6, NULL};
    if (strcmp(method, "msacs") == 0)
        options[3] = (cuckoopt_option){"strategies", mixed ? 31 : 12345, NULL};
    if (strcmp(method, "auto") == 0) {
        options[1] = (cuckoopt_option){"history", 50, NULL};
        options[2] = (cuckoopt_option){"surrogate", dim < 3, NULL};
    }
    cuckoopt_optimizer *optimizer;
    CHECK(cuckoopt_create(method, dim, variables, 600, 1, options, &optimizer, NULL) == 0);
    CHECK(cuckoopt_start_from(optimizer, 1, start, NULL) == CUCKOOPT_OK);
    while (!cuckoopt_done(optimizer)) {
        random_call(optimizer);
        const size_t size = cuckoopt_save(optimizer, NULL, 0);
        unsigned char *data = malloc(size);
        CHECK(cuckoopt_save(optimizer, data, size) == size);
        cuckoopt_destroy(optimizer);
        CHECK(cuckoopt_load(data, size, &optimizer, NULL) == CUCKOOPT_OK);
        forge(data, size);
        free(data);
    }
    CHECK(cuckoopt_evaluations(optimizer) == 600);
    cuckoopt_destroy(optimizer);
}

static void all_methods(void) {
    const size_t dims[] = {1, 2, 3, 8, 13};
    for (size_t m = 0; m < LENGTH(methods); m++)
        for (size_t d = 0; d < LENGTH(dims); d++)
            for (int mixed = 0; mixed < 2; mixed++) exercise(methods[m], dims[d], mixed);
}

int main(void) {
    on_each_instruction_set(all_methods);
}
