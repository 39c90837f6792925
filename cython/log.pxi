# What a log needs for every result.

from cpython.conversion cimport PyOS_double_to_string
from libc.math cimport INFINITY, isfinite
from libc.string cimport memcmp, strlen

cdef enum:
    LONGEST_CELL = 25  # a sign, 17 digits, a point, an exponent such as e-308, and a space


cdef class Trace:
    """Results that were told without Python, in rows like those of `Engine.run`.

    With `improvements_only`, a result that is no better than one before is kept only while it is
    the last.
    """

    cdef cnp.ndarray rows  # None while it is shut
    cdef size_t count, width
    cdef bint improvements_only, ends_with_spare
    cdef double sign, least_cost

    def __init__(self, Engine engine not None, bint improvements_only):
        self.width = 2 + engine.dim + len(engine.state())
        self.improvements_only = improvements_only
        self.sign = -1 if engine.handle.settings.maximize else 1
        self.least_cost = INFINITY

    def __len__(self):
        return self.count

    def open(self, size_t capacity):
        if self.rows is None:
            self.rows = new_array(cnp.NPY_DOUBLE, 2, capacity, self.width)

    def shut(self):
        """Return the rows, or None if there are none."""
        rows, count = self.rows, self.count
        self.rows, self.count, self.ends_with_spare = None, 0, False
        return rows[:count] if count else None

    cdef bint tell(self, Engine engine, size_t count, const int64_t *ids,
                   const double *values) noexcept:
        """Tell the engine and keep the rows, or do neither. The log must see a run's end."""
        cdef cuckoopt_optimizer *handle = engine.handle
        cdef int64_t before = cuckoopt_evaluations(handle)
        if (
            self.rows is None
            or count == 0
            or self.count + count > <size_t> self.rows.shape[0]
            or before + <int64_t> count >= handle.colony.budget
            or ck_check_ids(handle, count, ids, NULL) != CUCKOOPT_OK
        ):
            return False

        # The tell can't fail now, but it forgets the points and changes the state.
        cdef size_t i, k, first = self.count - self.ends_with_spare
        cdef double *row
        for i in range(count):
            self.count -= self.ends_with_spare
            self.ends_with_spare = self.improvements_only and not self.improves(values[i])
            row = doubles(self.rows) + self.count * self.width
            row[0], row[1] = before + 1 + i, values[i]
            ck_trial_x(handle, ck_pending_find(&handle.pending, ids[i]), row + 2)
            self.count += 1
        cuckoopt_tell(handle, count, ids, values, NULL, NULL)
        for i in range(first, self.count):
            row = doubles(self.rows) + i * self.width + 2 + engine.dim
            for k in range(self.width - 2 - engine.dim):
                cuckoopt_state(handle, k, row + k)
        return True

    cdef bint improves(self, double value) noexcept:
        if not (isfinite(value) and self.sign * value < self.least_cost):
            return False
        self.least_cost = self.sign * value
        return True


def table_text(table):
    """A line for each row, of numbers as "%.17g" writes them with spaces between."""
    cdef cnp.ndarray rows = as_array(table, cnp.NPY_DOUBLE, 2)
    cdef size_t i, j, height = rows.shape[0], width = rows.shape[1]
    cdef const double *cell = doubles(rows)
    cdef bytearray text = bytearray(height * width * LONGEST_CELL)
    cdef char *start = text
    cdef char *digits
    cdef size_t end = 0
    # Many cells repeat the one above, and copying its text is far quicker than converting.
    cdef cnp.ndarray spans = new_array(cnp.NPY_INT64, 2, 2, width)
    cdef int64_t *offsets = integers(spans)
    cdef int64_t *lengths = offsets + width
    for i in range(height):
        for j in range(width):
            if i > 0 and memcmp(cell, cell - width, sizeof(double)) == 0:
                memcpy(start + end, start + offsets[j], lengths[j])
            else:
                digits = PyOS_double_to_string(cell[0], b"g", 17, 0, NULL)
                offsets[j], lengths[j] = end, strlen(digits)
                memcpy(start + end, digits, lengths[j])
                PyMem_Free(digits)
            end += lengths[j] + 1
            start[end - 1] = b" " if j + 1 < width else b"\n"
            cell += 1
    return start[:end]
