/* What the sanitized programs share. */
#define _POSIX_C_SOURCE 200809L
#include "cuckoopt.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition);                        \
            exit(1);                                                                               \
        }                                                                                          \
    } while (0)

#define LENGTH(array) (sizeof(array) / sizeof *(array))

static size_t below(size_t count) {
    return (size_t)rand() % count;
}

/* Mostly ordinary numbers, and now and then the worst. */
static double hostile_number(void) {
    const double worst[] = {0, -0.0, DBL_MAX, -DBL_MAX, 5e-324, 1e19, -1e155, NAN, INFINITY};
    return below(30) ? 200.0 * rand() / RAND_MAX - 100 : worst[below(LENGTH(worst))];
}

static void on_each_instruction_set(void (*test)(void)) {
    const char *names[] = {"generic", "avx2", "avx512"}, *name;
    for (size_t i = 0; i < LENGTH(names); i++) {
        setenv("CUCKOOPT_SIMD", names[i], 1);
        const int available = cuckoopt_simd(&name, NULL) == CUCKOOPT_OK;
        CHECK(available || i > 0);
        if (available) test();
    }
}
