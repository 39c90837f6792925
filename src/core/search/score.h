/* How results compare. This is the one place that cleans NaN and infinities. */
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

#endif
