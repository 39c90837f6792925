# Telling results that are just like those before them: a float for each output. _table/routine.py
# turns the goal into steps on a stack, which fill in each result's row of the table.

from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from libc.math cimport NAN, fabs, isfinite, pow, sqrt

ROUTINE_STEPS = ("cell", "number", "store", "excess", "negate", "abs", "sqrt", *"+-*/", "**")

cdef enum:
    CELL, NUMBER, STORE, EXCESS, NEGATE, ABS, SQRT, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER

cdef struct columns:
    size_t id, seconds, violation, shortfall, value, x, outputs


@cython.final
cdef class Routine:
    """It declines whatever is out of the ordinary, such as a failure, and then changes nothing."""

    cdef Engine engine
    cdef tuple names
    cdef columns at
    cdef cnp.ndarray steps, stack, cells
    cdef size_t width
    cdef public size_t count  # of the rows that wait for the table

    def __cinit__(self, Engine engine not None, tuple names not None, columns at, steps,
                  size_t capacity):
        """Each step is its place in ROUTINE_STEPS, and a column, a number or a scale."""
        self.engine = engine
        self.names = names
        self.at = at
        self.steps = as_rows(steps, 2)
        self.width = at.outputs + len(names)
        self.stack = new_array(cnp.NPY_DOUBLE, 1, self.steps.shape[0] + 1)
        self.cells = new_array(cnp.NPY_DOUBLE, 2, capacity, self.width)

    def rows(self):
        return self.cells[:self.count]

    cdef double *row(self, size_t index) noexcept:
        return doubles(self.cells) + index * self.width

    cdef bint tell(self, Py_ssize_t count, const int64_t *ids, results) except -1:
        cdef cuckoopt_optimizer *handle = self.engine.handle
        cdef double *row
        cdef Py_ssize_t i
        results = [results] if type(results) is dict else results
        if type(results) is not list or len(<list> results) != count:
            return False
        if <Py_ssize_t> self.count + count > self.cells.shape[0]:
            return False
        if ck_check_ids(handle, count, ids, NULL) != CUCKOOPT_OK:
            return False
        for i in range(count):
            row = self.row(self.count + i)
            row[self.at.id], row[self.at.seconds] = ids[i], NAN
            ck_trial_x(handle, ck_pending_find(&handle.pending, ids[i]), row + self.at.x)
            if not (self.read((<list> results)[i], row + self.at.outputs) and self.judge(row)):
                return False
        for i in range(count):
            row = self.row(self.count + i)
            cuckoopt_tell(handle, 1, ids + i, row + self.at.value, row + self.at.shortfall, NULL)
        self.count += count
        return True

    cdef void stamp(self, size_t count, const double *seconds) noexcept:
        cdef size_t i
        for i in range(count if count <= self.count else 0):
            self.row(self.count - count + i)[self.at.seconds] = seconds[i]

    cdef bint read(self, outputs, double *cells) except -1:
        if type(outputs) is not dict or len(<dict> outputs) != len(self.names):
            return False
        for name in self.names:
            value = (<dict> outputs).get(name)
            if not PyFloat_Check(value):
                return False
            cells[0] = PyFloat_AS_DOUBLE(value)
            cells += 1
        return True

    cdef bint judge(self, double *row) noexcept:
        cdef const double *steps = doubles(self.steps)
        cdef double *top = doubles(self.stack)
        cdef double operand, violation = 0, shortfall = 0
        cdef Py_ssize_t k
        cdef int step
        for k in range(self.steps.shape[0]):
            step, operand = <int> steps[2 * k], steps[2 * k + 1]
            if step == CELL or step == NUMBER:
                top += 1
                top[0] = row[<size_t> operand] if step == CELL else operand
            elif step == STORE or step == EXCESS:
                if not isfinite(top[0]):
                    return False
                if step == STORE:
                    row[<size_t> operand] = top[0]
                elif top[0] > 0:
                    violation += top[0]
                    shortfall += quotient(top[0], operand)
                top -= 1
            elif step < ADD:
                top[0] = changed(step, top[0])
            else:
                top -= 1
                top[0] = combined(step, top[0], top[1])
        row[self.at.violation], row[self.at.shortfall] = violation, shortfall
        return violation == 0 or shortfall > 1e-100  # one that all but vanishes has a floor


@cython.cdivision(True)
cdef inline double quotient(double a, double b) noexcept:
    return a / b


cdef inline double changed(int step, double a) noexcept:
    return -a if step == NEGATE else fabs(a) if step == ABS else sqrt(a)


cdef inline double combined(int step, double a, double b) noexcept:
    if step == ADD:
        return a + b
    if step == SUBTRACT:
        return a - b
    if step == MULTIPLY:
        return a * b
    return quotient(a, b) if step == DIVIDE else pow(a, b)
