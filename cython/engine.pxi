# The optimizer. It is not safe across threads by itself: cuckoopt.Optimizer holds the lock.

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc


def variable_fault(double low, double high, unsigned flags):
    cdef const char *fault = ck_variable_fault(cuckoopt_variable(low, high, flags))
    return fault.decode() if fault else None


def check_variable_count(size_t count):
    cdef cuckoopt_error error
    check(ck_check_variable_count(count, &error), &error)


cdef class Engine:
    cdef cuckoopt_optimizer *handle
    cdef readonly size_t dim

    def __dealloc__(self):
        cuckoopt_destroy(self.handle)

    @staticmethod
    def create(str method, variables, int64_t budget, uint64_t seed, dict options):
        cdef Engine self = Engine()
        cdef cuckoopt_error error
        cdef cnp.ndarray rows = as_array(variables, cnp.NPY_DOUBLE, 2).reshape(-1, 3)
        cdef const double *row = doubles(rows)
        cdef size_t i, dim = rows.shape[0]
        # The C strings point into this list.
        encoded = [
            (c_string(name), c_string(value) if isinstance(value, str) else value)
            for name, value in options.items()
        ]
        cdef cuckoopt_variable *c_variables = <cuckoopt_variable *> PyMem_Malloc(
            dim * sizeof(cuckoopt_variable))
        cdef cuckoopt_option *c_options = <cuckoopt_option *> PyMem_Malloc(
            (len(encoded) + 1) * sizeof(cuckoopt_option))
        try:
            if not c_variables or not c_options:
                raise MemoryError
            for i in range(dim):
                c_variables[i] = cuckoopt_variable(row[0], row[1], <unsigned> row[2])
                row += 3
            for i, (name, value) in enumerate(encoded):
                if isinstance(value, bytes):
                    c_options[i] = cuckoopt_option(name, 0, value)
                else:
                    c_options[i] = cuckoopt_option(name, value, NULL)
            c_options[len(encoded)].name = NULL
            check(ck_create(True, c_string(method), dim, c_variables, budget, seed, c_options,
                            &self.handle, &error), &error)
        finally:
            PyMem_Free(c_variables)
            PyMem_Free(c_options)
        self.dim = dim
        return self

    @staticmethod
    def load(bytes data not None):
        cdef Engine self = Engine()
        cdef cuckoopt_error error
        cdef ck_note note
        check(ck_load(<const char *> data, len(data), &note, &self.handle, &error), &error)
        self.dim = cuckoopt_dim(self.handle)
        return self, note.text[:note.size]

    def save(self, bytes note not None):
        cdef ck_note c_note = ck_note(note, len(note))
        cdef size_t size = ck_save(self.handle, c_note, NULL, 0)
        data = PyBytes_FromStringAndSize(NULL, size)
        ck_save(self.handle, c_note, PyBytes_AS_STRING(data), size)
        return data

    cdef cnp.ndarray as_points(self, given):
        cdef cnp.ndarray x = as_array(given, cnp.NPY_DOUBLE, 2)
        if <size_t> x.shape[1] != self.dim:
            raise ValueError(f"a point needs {self.dim} coordinates, not {x.shape[1]}")
        return x

    def start_from(self, points):
        cdef cuckoopt_error error
        cdef cnp.ndarray x = self.as_points(points)
        check(cuckoopt_start_from(self.handle, x.shape[0], doubles(x), &error), &error)

    def starts(self):
        """The coordinates of the starting points, in one list."""
        return [self.handle.starts.x[k] for k in range(self.handle.starts.count * self.dim)]

    cdef size_t prepare(self, wanted) except? 0:
        """How many trials an ask will give. With None, it is an ask for the pass."""
        cdef cuckoopt_error error
        cdef size_t count
        if wanted is None:
            check(ck_prepare_pass(self.handle, &count, &error), &error)
        else:
            check(ck_prepare_ask(self.handle, wanted, &count, &error), &error)
        return count

    cdef int ask_into(self, cnp.ndarray ids, cnp.ndarray x) except -1:
        cdef cuckoopt_error error
        cdef size_t count = ids.shape[0]
        return check(
            cuckoopt_ask(self.handle, count, integers(ids), doubles(x), &count, &error), &error)

    def ask(self, wanted):
        cdef size_t count = self.prepare(wanted)
        ids = new_array(cnp.NPY_INT64, 1, count)
        x = new_array(cnp.NPY_DOUBLE, 2, count, self.dim)
        self.ask_into(ids, x)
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
        cdef cnp.ndarray x = self.as_points(points)
        cdef size_t count = x.shape[0]
        cdef cnp.ndarray values = one_each(given_values, count, "values"), violations = None
        if given_violations is not None:
            violations = one_each(given_violations, count, "violations")
        check(cuckoopt_add(self.handle, count, doubles(x), doubles(values), doubles(violations),
                           &error), &error)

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
        table = new_array(cnp.NPY_DOUBLE, 2, rows, 2 + self.dim + len(self.state()))
        cdef ck_trace trace = ck_trace(improvements_only, doubles(table), rows, 0)
        with nogil:
            status = ck_run(self.handle, objective.function, objective.data, evaluations,
                            &trace if rows else NULL, &error)
        check(status, &error)
        return table[:trace.count]

    def pending(self):
        cdef size_t count = cuckoopt_pending(self.handle, NULL, NULL)
        ids = new_array(cnp.NPY_INT64, 1, count)
        x = new_array(cnp.NPY_DOUBLE, 2, count, self.dim)
        cuckoopt_pending(self.handle, integers(ids), doubles(x))
        return ids, x

    def points(self, given_ids):
        """The points of pending trials. The row of any other id is left unset."""
        cdef cnp.ndarray ids = as_array(given_ids, cnp.NPY_INT64, 1)
        cdef size_t i, count = ids.shape[0]
        x = new_array(cnp.NPY_DOUBLE, 2, count, self.dim)
        for i in range(count):
            slot = ck_pending_find(&self.handle.pending, integers(ids)[i])
            if slot:
                ck_trial_x(self.handle, slot, doubles(x) + i * self.dim)
        return x

    def best(self):
        cdef double value, violation
        x = new_array(cnp.NPY_DOUBLE, 1, self.dim)
        if cuckoopt_best(self.handle, doubles(x), &value, &violation):
            return x, value, violation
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
            "method": given.method.name.decode(),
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
    def has_surrogate(self):
        cdef cuckoopt_optimizer *handle = self.handle
        return handle.settings.method == &ck_auto and ck_auto_has_surrogate(&handle.colony)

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
