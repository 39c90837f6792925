# The C declarations that engine.pxi uses.

cdef extern from "search/optimizer.h" nogil:
    ctypedef struct cuckoopt_variable:
        double low
        double high
        unsigned flags

    ctypedef struct cuckoopt_option:
        const char *name
        double value
        const char *word

    ctypedef struct ck_method:
        const char *name

    ctypedef struct ck_settings:
        const ck_method *method
        uint64_t seed
        size_t population
        bint maximize
        double target
        double *options

    ctypedef struct ck_space:
        size_t count
        size_t dim
        unsigned *flags
        double *low
        double *high

    ctypedef struct ck_score:
        double value
        double violation

    ctypedef struct ck_tag:
        size_t nest
        double trait

    ctypedef struct ck_pass:
        double *points
        ck_tag *tags
        int kind
        size_t size
        size_t asked

    ctypedef struct ck_draws:
        pass

    ctypedef struct ck_row_kernels:
        void average(size_t, double *, const double *, size_t)
        bint has_nan(size_t, const double *)

    ctypedef struct ck_hatching:
        double pass_number
        double nest
        double gain

    ctypedef struct ck_hatchings:
        ck_hatching *rows
        size_t capacity
        size_t count

    ctypedef struct ck_colony:
        size_t dim
        size_t size
        double *nests
        ck_score *scores
        size_t best
        size_t worst
        int64_t flock
        int64_t budget
        int64_t spent
        ck_pass current "pass"
        ck_hatchings *hatchings
        void *memory
        const ck_row_kernels *rows
        ck_draws draws
        double *spare

    enum:
        CK_SCATTER
        CK_TAPE_HEAD

    ctypedef struct ck_trial:
        ck_tag tag

    ctypedef struct ck_pending:
        ck_trial *trials

    ctypedef struct ck_starts:
        double *x
        size_t count
        size_t asked

    ctypedef struct ck_imports:
        size_t count

    ctypedef struct ck_tape:
        double *rows
        size_t capacity
        size_t count

    ctypedef struct ck_best:
        int64_t id

    ctypedef struct cuckoopt_optimizer:
        ck_settings settings
        ck_space space
        ck_colony colony
        ck_pending pending
        int64_t next_id, evaluations
        ck_starts starts
        ck_imports imports
        ck_tape tape
        ck_best best

    cuckoopt_status ck_create(bint, const ck_method *, size_t, const cuckoopt_variable *, int64_t,
                              uint64_t, const cuckoopt_option *, cuckoopt_optimizer **,
                              cuckoopt_error *)
    void cuckoopt_destroy(cuckoopt_optimizer *)
    cuckoopt_status cuckoopt_start_from(cuckoopt_optimizer *, size_t, const double *,
                                        cuckoopt_error *)
    cuckoopt_status cuckoopt_ask(cuckoopt_optimizer *, size_t, int64_t *, double *, size_t *,
                                 cuckoopt_error *)
    cuckoopt_status cuckoopt_tell(cuckoopt_optimizer *, size_t, const int64_t *, const double *,
                                  const double *, cuckoopt_error *)
    cuckoopt_status cuckoopt_add(cuckoopt_optimizer *, size_t, const double *, const double *,
                                 const double *, cuckoopt_error *)
    cuckoopt_status cuckoopt_cancel(cuckoopt_optimizer *, size_t, const int64_t *,
                                    cuckoopt_error *)
    size_t cuckoopt_pending(const cuckoopt_optimizer *, int64_t *, double *)
    int cuckoopt_done(const cuckoopt_optimizer *)
    int cuckoopt_best(const cuckoopt_optimizer *, double *, double *, double *)
    size_t cuckoopt_dim(const cuckoopt_optimizer *)
    int64_t cuckoopt_evaluations(const cuckoopt_optimizer *)
    int64_t cuckoopt_failures(const cuckoopt_optimizer *)
    int64_t cuckoopt_iterations(const cuckoopt_optimizer *)
    const char *cuckoopt_state(const cuckoopt_optimizer *, size_t, double *)

    const char *ck_variable_fault(cuckoopt_variable)
    cuckoopt_status ck_check_variable_count(size_t, cuckoopt_error *)
    cuckoopt_status ck_find_method(const char *, const ck_method **, cuckoopt_error *)
    double ck_option_value(const ck_settings *, const char *, double)
    bint ck_method_lays_next(cuckoopt_optimizer *)
    unsigned ck_oldest(const ck_pending *)
    size_t ck_option_count(const ck_method *)
    cuckoopt_option ck_describe_option(const ck_method *, size_t, double)
    bint ck_target_reached(const cuckoopt_optimizer *)
    cuckoopt_status ck_raise_budget(cuckoopt_optimizer *, int64_t, cuckoopt_error *)
    cuckoopt_status ck_prepare_ask(cuckoopt_optimizer *, size_t, size_t *, cuckoopt_error *)
    cuckoopt_status ck_prepare_pass(cuckoopt_optimizer *, size_t *, cuckoopt_error *)
    cuckoopt_status ck_check_ids(cuckoopt_optimizer *, size_t, const int64_t *, cuckoopt_error *)
    unsigned ck_pending_find(const ck_pending *, int64_t)
    void ck_trial_x(const cuckoopt_optimizer *, unsigned, double *)
    void ck_point_x(const cuckoopt_optimizer *, const double *, size_t, double *)

    cuckoopt_status ck_space_create(ck_space *, size_t, const cuckoopt_variable *, cuckoopt_error *)
    void ck_space_free(ck_space *)
    void ck_encode(const ck_space *, const double *, double *)
    void ck_decode(const ck_space *, const double *, double *)


cdef extern from "search/checkpoint.h" nogil:
    ctypedef struct ck_note:
        const char *text
        size_t size

    ctypedef struct ck_extras:
        ck_note note
        ck_note former_archive
        size_t size

    size_t ck_save(const cuckoopt_optimizer *, ck_note, void *, size_t)
    cuckoopt_status ck_load(const void *, size_t, ck_extras *, cuckoopt_optimizer **,
                            cuckoopt_error *)


cdef extern from "search/run.h" nogil:
    ctypedef cuckoopt_status ck_objective(void *, size_t, size_t, const double *, double *,
                                          cuckoopt_error *) noexcept

    ctypedef struct ck_trace:
        bint improvements_only
        double *rows
        size_t capacity
        size_t count

    cuckoopt_status ck_run(cuckoopt_optimizer *, ck_objective *, void *, int64_t, ck_trace *,
                           cuckoopt_error *)


cdef extern from "search/steer.h" nogil:
    enum:
        CK_EGG_HEAD

    void ck_lay_eggs(cuckoopt_optimizer *, size_t, double *)
    void ck_choose_egg(cuckoopt_optimizer *, size_t, const double *)
    bint ck_is_new(cuckoopt_optimizer *, const double *)
    cuckoopt_status ck_offer(cuckoopt_optimizer *, const double *, int64_t *, double *,
                             cuckoopt_error *)
    void ck_move_trial(cuckoopt_optimizer *, int64_t, const double *)
    cuckoopt_status ck_carry_over(cuckoopt_optimizer *, int64_t, int64_t, int64_t,
                                  cuckoopt_error *)
