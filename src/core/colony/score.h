/* How the engine compares results: by their violation, and then by their value. Python has by then
 * reduced a goal's outputs and limits to those two numbers. */
#ifndef CUCKOOPT_SCORE_H
#define CUCKOOPT_SCORE_H

#include <math.h>
#include <stdbool.h>

typedef struct {
    double value;     /* lower is better: negated when the caller maximises */
    double violation; /* 0 when feasible */
} ck_score;

/* A failed evaluation, or a nest that awaits its first: worse than any other score. */
#define CK_NO_SCORE ((ck_score){INFINITY, INFINITY})

static inline ck_score ck_score_of(double value, double violation, bool maximize) {
    if (isnan(violation)) return CK_NO_SCORE;
    if (!isfinite(value)) return violation > 0 ? (ck_score){INFINITY, violation} : CK_NO_SCORE;
    return (ck_score){maximize ? -value : value, violation > 0 ? violation : 0};
}

static inline bool ck_has_value(ck_score score) {
    return score.value < INFINITY;
}

/* A violation without a value can't be the best result, but it can lead a nest. */
static inline bool ck_is_known(ck_score score) {
    return score.value < INFINITY || score.violation < INFINITY;
}

static inline bool ck_better(ck_score a, ck_score b) {
    return a.violation == b.violation ? a.value < b.value : a.violation < b.violation;
}

/* By how much `better` beats `held`: in its violation if that is less, and else in its value. */
static inline double ck_gain(ck_score better, ck_score held) {
    return better.violation < held.violation ? held.violation - better.violation
                                             : held.value - better.value;
}

#endif
