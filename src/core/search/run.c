#include "search/run.h"

#include "error.h"
#include "search/optimizer.h"

#include <stdlib.h>
#include <string.h>

/* Call it before the pass is told. A trace ends with the latest result, even one that is no
 * improvement. It returns whether it has added such a row, which the next pass may replace. */
static bool record(const cuckoopt_optimizer *self, ck_trace *trace, size_t count, const double *x,
                   const double *values) {
    const size_t dim = self->space.count;
    size_t states = 0;
    while (self->settings.method->state_names[states]) states++;
    ck_score best = self->best.score;
    bool wanted = true;
    for (size_t i = 0; i < count; i++) {
        const ck_score score = ck_score_of(values[i], 0, self->settings.maximize);
        const bool improves = ck_better(score, best);
        if (improves) best = score;
        wanted = improves || !trace->improvements_only || self->evaluations + (int64_t)i == 0;
        if (!wanted && i + 1 < count) continue;
        double *row = trace->rows + trace->count++ * (2 + dim + states);
        row[0] = (double)(self->evaluations + 1 + (int64_t)i);
        row[1] = values[i];
        memcpy(row + 2, x + i * dim, dim * sizeof(double));
        memcpy(row + 2 + dim, self->colony.memory, states * sizeof(double));
    }
    return !wanted;
}

cuckoopt_status ck_run(cuckoopt_optimizer *self, ck_objective *objective, void *data,
                       int64_t evaluations, ck_trace *trace, cuckoopt_error *error) {
    const size_t dim = self->space.count, most = self->settings.population;
    int64_t *ids = malloc(most * sizeof(int64_t));
    double *values = malloc(most * sizeof(double)), *x = malloc(most * dim * sizeof(double));
    cuckoopt_status status = ids && values && x ? CUCKOOPT_OK : ck_out_of_memory(error);
    bool ends_with_spare = false;
    while (!status && evaluations > 0 && !(trace && trace->count + most > trace->capacity)) {
        size_t count;
        if ((status = cuckoopt_ask_pass(self, ids, x, &count, error)) || count == 0) break;
        if ((status = objective(data, count, dim, x, values, error))) break;
        if (trace) {
            trace->count -= ends_with_spare;
            ends_with_spare = record(self, trace, count, x, values);
        }
        ck_tell_known(self, count, ids, values, NULL);
        evaluations -= (int64_t)count;
    }
    free(ids);
    free(values);
    free(x);
    return status;
}
