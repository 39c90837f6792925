# The optimizer. It is not safe across threads by itself: cuckoopt.Optimizer holds the lock.

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport NAN


def variable_fault(double low, double high, unsigned flags):
    cdef const char *fault = ck_variable_fault(cuckoopt_variable(low, high, flags))
    return fault.decode() if fault else None


def check_variable_count(size_t count):
    cdef cuckoopt_error error
    check(ck_check_variable_count(count, &error), &error)


cdef cuckoopt_variable *new_variables(cnp.ndarray rows) except NULL:
    cdef size_t i, count = rows.shape[0]
    cdef const double *row = doubles(rows)
    cdef cuckoopt_variable *variables = <cuckoopt_variable *> PyMem_Malloc(
        count * sizeof(cuckoopt_variable))
    if not variables:
        raise MemoryError
    for i in range(count):
        variables[i] = cuckoopt_variable(row[3 * i], row[3 * i + 1], <unsigned> row[3 * i + 2])
    return variables


cdef class Engine:
    cdef cuckoopt_optimizer *handle
    cdef cnp.ndarray tape
    cdef size_t watched  # the rows of the tape that a NoiseWatch has seen
    cdef readonly size_t dim
    cdef readonly Host host  # where the method is a cuckoopt.Method

    def __dealloc__(self):
        cuckoopt_destroy(self.handle)

    @staticmethod
    def create(method, variables, int64_t budget, uint64_t seed, dict options):
        """`method` is a name, or a Host."""
        cdef Engine self = Engine()
        cdef cuckoopt_error error
        cdef const ck_method *found = &ck_hosted
        if isinstance(method, Host):
            self.host = method
        else:
            check(ck_find_method(c_string(method), &found, &error), &error)
        cdef cnp.ndarray rows = as_array(variables, cnp.NPY_DOUBLE, 2).reshape(-1, 3)
        cdef size_t i, dim = rows.shape[0]
        # The C strings point into this list.
        encoded = [
            (c_string(name), c_string(value) if isinstance(value, str) else value)
            for name, value in options.items()
        ]
        cdef cuckoopt_variable *c_variables = new_variables(rows)
        cdef cuckoopt_option *c_options = <cuckoopt_option *> PyMem_Malloc(
            (len(encoded) + 1) * sizeof(cuckoopt_option))
        try:
            if not c_options:
                raise MemoryError
            for i, (name, value) in enumerate(encoded):
                if isinstance(value, bytes):
                    c_options[i] = cuckoopt_option(name, 0, value)
                else:
                    c_options[i] = cuckoopt_option(name, value, NULL)
            c_options[len(encoded)].name = NULL
            check(ck_create(True, found, dim, c_variables, budget, seed, c_options, &self.handle,
                            &error), &error)
        finally:
            PyMem_Free(c_variables)
            PyMem_Free(c_options)
        self.dim = dim
        return self

    @staticmethod
    def load(bytes data not None):
        """The engine, its note, a version 1 archive, and how much of `data` is whole frames."""
        cdef Engine self = Engine()
        cdef cuckoopt_error error
        cdef ck_extras extras
        check(ck_load(<const char *> data, len(data), &extras, &self.handle, &error), &error)
        self.dim = cuckoopt_dim(self.handle)
        cdef ck_note archive = extras.former_archive
        former = archive.text[:archive.size] if archive.size else b""
        return self, extras.note.text[:extras.note.size], former, extras.size

    def save(self, bytes note not None):
        cdef ck_note c_note = ck_note(note, len(note))
        cdef size_t size = ck_save(self.handle, c_note, NULL, 0)
        data = PyBytes_FromStringAndSize(NULL, size)
        ck_save(self.handle, c_note, PyBytes_AS_STRING(data), size)
        return data

    def start_from(self, points):
        cdef cuckoopt_error error
        cdef cnp.ndarray x = as_rows(points, self.dim)
        check(cuckoopt_start_from(self.handle, x.shape[0], doubles(x), &error), &error)

    def starts(self):
        """The coordinates of the starting points, in one list."""
        return [self.handle.starts.x[k] for k in range(self.handle.starts.count * self.dim)]

    cdef size_t prepare(self, wanted) except? 0:
        """How many trials an ask will give. With None, it is an ask for the pass."""
        cdef cuckoopt_error error
        cdef size_t count
        if self.host is not None:
            if self.host.colony.handle:
                raise RuntimeError(f"{self.host.name} can't ask its own optimizer for trials")
            if wanted is None and self.prepare(1):
                self.host.lay_if_due(self.handle)
        if wanted is None:
            check(ck_prepare_pass(self.handle, &count, &error), &error)
        else:
            check(ck_prepare_ask(self.handle, wanted, &count, &error), &error)
        return count

    cdef inline bint needs_its_host(self) noexcept:
        """Whether the next ask may run a Method's code."""
        cdef const ck_pass *current = &self.handle.colony.current
        return self.host is not None and current.asked == current.size

    cdef int ask_into(self, size_t count, int64_t *ids, double *x) except -1:
        cdef cuckoopt_error error
        if self.host is not None:
            return self.ask_pass_by_pass(count, ids, x)
        return check(cuckoopt_ask(self.handle, count, ids, x, &count, &error), &error)

    cdef int ask_pass_by_pass(self, size_t wanted, int64_t *ids, double *x) except -1:
        """The host lays between passes. If that fails, the caller never sees the trials before."""
        cdef cuckoopt_error error
        cdef size_t count, done = 0
        try:
            while done < wanted:
                count = min(self.prepare(None), wanted - done)
                if count == 0:
                    raise RuntimeError(f"the run ended while {self.host.name} was laying")
                check(cuckoopt_ask(self.handle, count, ids + done, x + done * self.dim, &count,
                                   &error), &error)
                done += count
        except BaseException:
            cuckoopt_cancel(self.handle, done, ids, NULL)
            raise
        return 0

    def ask(self, wanted):
        cdef size_t count = self.prepare(wanted)
        ids = new_array(cnp.NPY_INT64, 1, count)
        x = new_array(cnp.NPY_DOUBLE, 2, count, self.dim)
        self.ask_into(count, integers(ids), doubles(x))
        return ids, x

    def tell(self, given_ids, given_values, given_violations):
        cdef cuckoopt_error error
        cdef cnp.ndarray ids = as_array(given_ids, cnp.NPY_INT64, 1)
        cdef size_t count = ids.shape[0]
        cdef cnp.ndarray values = one_each(given_values, count, "values"), violations = None
        if given_violations is not None:
            violations = one_each(given_violations, count, "violations")
        check(cuckoopt_tell(self.handle, count, integers(ids), doubles(values),
                            doubles(violations), &error), &error)

    def add(self, points, given_values, given_violations):
        cdef cuckoopt_error error
        cdef cnp.ndarray x = as_rows(points, self.dim)
        cdef size_t count = x.shape[0]
        cdef cnp.ndarray values = one_each(given_values, count, "values"), violations = None
        if given_violations is not None:
            violations = one_each(given_violations, count, "violations")
        check(cuckoopt_add(self.handle, count, doubles(x), doubles(values), doubles(violations),
                           &error), &error)
        self.tape_added(count, doubles(x), doubles(values), doubles(violations))

    cdef void tape_added(self, size_t count, const double *x, const double *values,
                         const double *violations) noexcept:
        """An added point has the id -1, and its own coordinates, so that none is rounded."""
        cdef ck_tape *tape = &self.handle.tape
        cdef double *row
        cdef size_t i
        for i in range(min(count, tape.capacity - tape.count)):
            row = tape.rows + tape.count * (CK_TAPE_HEAD + self.dim)
            row[0], row[1], row[2], row[3] = -1, values[i], violations[i] if violations else 0, NAN
            memcpy(row + CK_TAPE_HEAD, x + i * self.dim, self.dim * sizeof(double))
            tape.count += 1

    def cancel(self, given_ids):
        cdef cuckoopt_error error
        cdef cnp.ndarray ids = as_array(given_ids, cnp.NPY_INT64, 1)
        check(cuckoopt_cancel(self.handle, ids.shape[0], integers(ids), &error), &error)

    def raise_budget(self, int64_t budget):
        cdef cuckoopt_error error
        check(ck_raise_budget(self.handle, budget, &error), &error)

    def run(self, Objective objective not None, int64_t evaluations, size_t rows,
            bint improvements_only):
        """Run whole passes without the GIL, and return a trace of at most `rows` rows."""
        cdef cuckoopt_error error
        cdef cuckoopt_status status
        objective.check_dim(self.dim)
        if self.host is not None:
            raise TypeError("a Method needs Python between passes")
        table = new_array(cnp.NPY_DOUBLE, 2, rows, 2 + self.dim + len(self.state()))
        cdef ck_trace trace = ck_trace(improvements_only, doubles(table), rows, 0)
        with nogil:
            status = ck_run(self.handle, objective.function, objective.data, evaluations,
                            &trace if rows else NULL, &error)
        check(status, &error)
        return table[:trace.count]

    def start_tape(self, size_t capacity):
        """Record the next `capacity` results. Memory is touched only as they come."""
        self.tape = new_array(cnp.NPY_DOUBLE, 2, capacity, CK_TAPE_HEAD + self.dim)
        self.handle.tape = ck_tape(doubles(self.tape), capacity, 0)
        self.watched = 0

    def read_tape(self):
        """The ids, values, violations, seconds and points on the tape."""
        cdef size_t i, count = self.handle.tape.count
        x = new_array(cnp.NPY_DOUBLE, 2, count, self.dim)
        cdef const double *row = self.handle.tape.rows
        for i in range(count):
            self.taped_point(row + i * (CK_TAPE_HEAD + self.dim), doubles(x) + i * self.dim)
        return (*self.tape[:count, :4].T.copy(), x)

    cdef inline void taped_point(self, const double *row, double *x) noexcept:
        if row[0] < 0:
            memcpy(x, row + CK_TAPE_HEAD, self.dim * sizeof(double))
        else:
            ck_point_x(self.handle, row + CK_TAPE_HEAD, <size_t> row[4], x)

    cdef void stamp(self, size_t count, const double *seconds) noexcept:
        cdef ck_tape *tape = &self.handle.tape
        cdef size_t i, width = CK_TAPE_HEAD + self.dim
        for i in range(count if count <= tape.count else 0):
            tape.rows[(tape.count - count + i) * width + 3] = seconds[i]

    def stamp_tape(self, given_seconds):
        """Say how long each of the latest results took."""
        cdef cnp.ndarray seconds = as_array(given_seconds, cnp.NPY_DOUBLE, 1)
        self.stamp(seconds.shape[0], doubles(seconds))

    @property
    def taped(self):
        return self.handle.tape.count

    def rewind_tape(self):
        self.handle.tape.count = self.watched = 0

    def pending(self):
        cdef size_t count = cuckoopt_pending(self.handle, NULL, NULL)
        ids = new_array(cnp.NPY_INT64, 1, count)
        x = new_array(cnp.NPY_DOUBLE, 2, count, self.dim)
        cuckoopt_pending(self.handle, integers(ids), doubles(x))
        return ids, x

    def points(self, given_ids):
        """The points of trials, which must all be pending and all different."""
        cdef cuckoopt_error error
        cdef cnp.ndarray ids = as_array(given_ids, cnp.NPY_INT64, 1)
        cdef size_t i, count = ids.shape[0]
        check(ck_check_ids(self.handle, count, integers(ids), &error), &error)
        x = new_array(cnp.NPY_DOUBLE, 2, count, self.dim)
        for i in range(count):
            slot = ck_pending_find(&self.handle.pending, integers(ids)[i])
            ck_trial_x(self.handle, slot, doubles(x) + i * self.dim)
        return x

    def best(self):
        cdef double value, violation
        x = new_array(cnp.NPY_DOUBLE, 1, self.dim)
        if cuckoopt_best(self.handle, doubles(x), &value, &violation):
            return x, value, violation, self.handle.best.id
        return None

    def state(self):
        cdef double value
        cdef const char *name
        state = {}
        while True:
            name = cuckoopt_state(self.handle, len(state), &value)
            if not name:
                return state
            state[name.decode()] = value

    def variables(self):
        cdef ck_space *space = &self.handle.space
        return [(space.low[j], space.high[j], space.flags[j]) for j in range(self.dim)]

    def settings(self):
        """Everything but the space that defines the run, by its argument's name."""
        cdef ck_settings *given = &self.handle.settings
        cdef cuckoopt_option option
        settings = {
            "method": given.method.name.decode() if self.host is None else self.host.name,
            "budget": self.handle.colony.budget,
            "seed": given.seed,
            "population": given.population,
            "maximize": given.maximize,
            "target": given.target if given.target == given.target else None,
        }
        for i in range(ck_option_count(given.method)):
            option = ck_describe_option(given.method, i, given.options[i])
            settings[option.name.decode()] = option.word.decode() if option.word else option.value
        return settings

    @property
    def is_hosted(self):
        return self.handle.settings.method == &ck_hosted

    @property
    def next_id(self):
        return self.handle.next_id

    @property
    def budget(self):
        return self.handle.colony.budget

    @property
    def spent(self):
        """The trials that are asked and not cancelled."""
        return self.handle.colony.spent

    @property
    def seed(self):
        return self.handle.settings.seed

    @property
    def done(self):
        return cuckoopt_done(self.handle) != 0

    @property
    def target_reached(self):
        return ck_target_reached(self.handle)

    @property
    def evaluations(self):
        return cuckoopt_evaluations(self.handle)

    @property
    def failures(self):
        return cuckoopt_failures(self.handle)

    @property
    def iterations(self):
        return cuckoopt_iterations(self.handle)


cdef bytes c_string(str text):
    return text.replace("\0", "\\0").encode(errors="backslashreplace")
