/* A run's method and options: finding them by name, and checking them. */
#ifndef CUCKOOPT_SETTINGS_H
#define CUCKOOPT_SETTINGS_H

#include "cuckoopt.h"
#include "search/method.h"

typedef struct {
    const ck_method *method;
    uint64_t seed;
    size_t population; /* 0 leaves it to the method */
    bool maximize;
    double target; /* NaN for none */
    double options[CK_MAX_OPTIONS];
} ck_settings;

cuckoopt_status ck_parse_settings(ck_settings *settings, const char *method,
                                  const cuckoopt_option *options, cuckoopt_error *error);

size_t ck_option_count(const ck_method *method);

/* The inverse of parsing, for the method's own option number `index`. */
cuckoopt_option ck_describe_option(const ck_method *method, size_t index, double value);

#endif
