/* The optimizer's insides, and the calls that the Python binding has beyond the public header. */
#ifndef CUCKOOPT_OPTIMIZER_H
#define CUCKOOPT_OPTIMIZER_H

#include "colony/space.h"
#include "search/pending.h"
#include "search/settings.h"

/* Kept as the caller's variables, since the trip through the box may change the last bit. */
typedef struct {
    double *x;
    size_t count, asked;
} ck_starts;

/* Room that the caller lends for a record of the results. A row is the id, the value, the
 * violation, the seconds (NaN, for the caller to fill), the number among the starting points (or
 * 0), and the point of the box, with room for a coordinate of each variable. */
typedef struct {
    double *rows;
    size_t capacity, count;
} ck_tape;
enum { CK_TAPE_HEAD = 5 };

/* The moves take their size from the distances between nests, so points of the caller's that are
 * bunched up would freeze the search. Those that it starts from are looked at once they hold half
 * of the nests. Later ones get no more than half in a pass. A survey is spread out itself, so it
 * means something if its best points lie together. */
typedef struct {
    enum { CK_NO_IMPORTS, CK_SURVEY, CK_WARM_START } kind;
    size_t count; /* of the nests that they have taken since the last pass */
} ck_imports;

struct cuckoopt_optimizer {
    ck_settings settings;
    ck_space space;
    ck_colony colony;
    size_t memory_size; /* of the method's memory, in bytes */
    ck_pending pending;
    int64_t next_id, evaluations, failures;

    ck_starts starts;
    ck_imports imports;
    ck_tape tape;

    struct {
        double *x;
        ck_score score;
        int64_t id; /* the lower one wins a tie, whichever is told first; -1 if it was added */
    } best;
};

/* cuckoopt_create, for a caller that says whether it can screen passes with a surrogate. */
cuckoopt_status ck_create(bool can_screen, const ck_method *method, size_t dim,
                          const cuckoopt_variable *variables, int64_t budget, uint64_t seed,
                          const cuckoopt_option *options, cuckoopt_optimizer **optimizer,
                          cuckoopt_error *error);

bool ck_target_reached(const cuckoopt_optimizer *self);

/* Continues the run to a budget that is no smaller. The schedules stretch to fit. */
cuckoopt_status ck_raise_budget(cuckoopt_optimizer *self, int64_t budget, cuckoopt_error *error);

/* Refuses to hold this many points at once if that is past the limits. */
cuckoopt_status ck_check_point_count(const cuckoopt_optimizer *self, size_t count, const char *what,
                                     cuckoopt_error *error);

static inline bool ck_imports_hold_half(const cuckoopt_optimizer *self) {
    return 2 * self->imports.count >= self->colony.size;
}

/* Whether the next ask begins a pass of the method's own. If so, the nests are ranked for it. */
bool ck_method_lays_next(cuckoopt_optimizer *self);

/* Makes room for an ask, and writes how many trials it will give. The second is for the rest of
 * the pass, and lays a new one if that is empty. */
cuckoopt_status ck_prepare_ask(cuckoopt_optimizer *self, size_t wanted, size_t *count,
                               cuckoopt_error *error);
cuckoopt_status ck_prepare_pass(cuckoopt_optimizer *self, size_t *count, cuckoopt_error *error);

/* Succeeds if a tell would accept these ids. It changes nothing. */
cuckoopt_status ck_check_ids(cuckoopt_optimizer *self, size_t count, const int64_t *ids,
                             cuckoopt_error *error);

/* cuckoopt_tell, for ids that are known to be pending and all different. */
void ck_tell_known(cuckoopt_optimizer *self, size_t count, const int64_t *ids, const double *values,
                   const double *violations);

/* Files a point of the box as pending, writes it as the caller's variables, and returns its id.
 * There must be room for it. */
int64_t ck_hand_out(cuckoopt_optimizer *self, ck_tag tag, const double *candidate, size_t start,
                    double *x);

/* Writes a point of the box as the caller's variables, or else starting point number `start`. */
void ck_point_x(const cuckoopt_optimizer *self, const double *point, size_t start, double *x);

/* Writes a pending trial's point as the caller's variables. */
void ck_trial_x(const cuckoopt_optimizer *self, ck_slot slot, double *x);

#endif
