/* A run's method and options: finding them by name, and checking them. */
#ifndef CUCKOOPT_SETTINGS_H
#define CUCKOOPT_SETTINGS_H

#include "cuckoopt.h"
#include "methods/method.h"

typedef struct {
    const ck_method *method;
    uint64_t seed;
    size_t population; /* 0 leaves it to the method */
    bool maximize;
    double target; /* NaN for none */
    double options[CK_MAX_OPTIONS];
} ck_settings;

/* Among those that users can name. */
cuckoopt_status ck_find_method(const char *name, const ck_method **found, cuckoopt_error *error);

cuckoopt_status ck_parse_settings(ck_settings *settings, const ck_method *method,
                                  const cuckoopt_option *options, cuckoopt_error *error);

size_t ck_option_count(const ck_method *method);

/* The value of the method's own option of this name, or `otherwise` if it has none. */
double ck_option_value(const ck_settings *settings, const char *name, double otherwise);

/* The inverse of parsing, for the method's own option number `index`. */
cuckoopt_option ck_describe_option(const ck_method *method, size_t index, double value);

#endif
