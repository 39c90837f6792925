# What the surrogate of `auto` sees of an engine. auto/screen.h describes the rows.

cdef class Screen:
    cdef readonly Engine engine
    cdef ck_colony *colony

    def __cinit__(self, Engine engine not None):
        if not engine.has_surrogate:
            raise ValueError("this run has no surrogate")
        self.engine = engine
        self.colony = &engine.handle.colony

    def reserve(self, size_t wanted):
        """How many trials an ask for `wanted` will give."""
        return self.engine.prepare(wanted)

    def open_pass(self):
        """How many trials the pass has left, and whether it is a flight that was laid just now."""
        cdef ck_pass *current = &self.colony.current
        cdef bint used_up = current.asked == current.size
        cdef size_t count = self.engine.prepare(None)
        return count, used_up and count > 0 and current.kind == CK_FLIGHT

    def archive(self):
        rows = new_array(cnp.NPY_DOUBLE, 2, CK_ARCHIVE_ROWS + 1, 2 + self.colony.dim)
        return rows[:ck_auto_archive(self.colony, doubles(rows))]

    def eggs(self, size_t count):
        cdef size_t size = self.colony.current.size
        rows = new_array(cnp.NPY_DOUBLE, 2, size * count, 2 + self.colony.dim)
        ck_auto_eggs(self.colony, count, doubles(rows))
        return rows.reshape(size, count, -1)

    def settle(self, given):
        """Move the rows' points onto the integers, in place, and return which are new."""
        cdef cnp.ndarray rows = self.as_rows(given)
        cdef size_t i, count = rows.shape[0], width = rows.shape[1]
        new = new_array(cnp.NPY_BOOL, 1, count)
        cdef cnp.npy_bool *flags = <cnp.npy_bool *> cnp.PyArray_DATA(new)
        for i in range(count):
            flags[i] = ck_auto_settle(self.colony, doubles(rows) + i * width + 2)
        return new

    def choose(self, given):
        cdef cnp.ndarray rows = self.as_rows(given)
        cdef size_t i, width = rows.shape[1]
        for i in range(min(<size_t> rows.shape[0], self.colony.current.size)):
            ck_auto_choose(self.colony, i, doubles(rows) + i * width)

    cdef cnp.ndarray as_rows(self, given):
        cdef cnp.ndarray rows = as_array(given, cnp.NPY_DOUBLE, 2)
        if <size_t> rows.shape[1] != 2 + self.colony.dim:
            raise ValueError("the rows are not those of this run")
        return rows
