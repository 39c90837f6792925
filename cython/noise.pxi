# Noticing that one point has given two values. It must cost a run of bare numbers next to nothing.

from libc.math cimport fabs, isfinite


cdef struct Sighting:
    uint64_t key  # a hash of the point, or 0 in a free slot
    double value


@cython.final
cdef class NoiseWatch:
    """It sees a run's first `count` results, and calls `on_noise` with two values at most once."""

    cdef Engine engine
    cdef object on_noise
    cdef cnp.ndarray slots, point
    cdef readonly size_t left

    def __cinit__(self, Engine engine not None, size_t count, on_noise):
        cdef cnp.npy_intp size = (2 * count + 1) * sizeof(Sighting)
        self.engine, self.left, self.on_noise = engine, count, on_noise
        self.slots = cnp.PyArray_ZEROS(1, &size, cnp.NPY_UINT8, 0)
        self.point = new_array(cnp.NPY_DOUBLE, 1, engine.dim)

    def read_rows(self, points, given_values, bint quietly):
        """The points are in the engine's coordinates."""
        cdef cnp.ndarray x = as_rows(points, self.engine.dim)
        cdef cnp.ndarray values = one_each(given_values, x.shape[0], "values")
        cdef size_t i
        for i in range(<size_t> x.shape[0]):
            self.see(doubles(x) + i * self.engine.dim, doubles(values)[i], quietly)

    cpdef int read_tape(self) except -1:
        """See the results that have come on the tape since the last call."""
        cdef ck_tape *tape = &self.engine.handle.tape
        cdef const double *row
        while self.left and self.engine.watched < tape.count:
            row = tape.rows + self.engine.watched * (CK_TAPE_HEAD + self.engine.dim)
            self.engine.watched += 1
            self.engine.taped_point(row, doubles(self.point))
            self.see(doubles(self.point), row[1] if row[2] == row[2] else NAN, False)
        return 0

    cdef int see(self, const double *x, double value, bint quietly) except -1:
        if not self.left:
            return 0
        self.left -= 1
        if not isfinite(value):
            return 0
        cdef Sighting *slots = <Sighting *> cnp.PyArray_DATA(self.slots)
        cdef size_t size = <size_t> self.slots.shape[0] // sizeof(Sighting)
        cdef uint64_t key = point_key(x, self.engine.dim)
        cdef size_t k = (key >> 32) * size >> 32
        while slots[k].key and slots[k].key != key:
            k = k + 1 if k + 1 < size else 0
        if not slots[k].key:
            slots[k] = Sighting(key, value)
        elif not quietly and fabs(value - slots[k].value) > 1e-9 * fabs(value) + 1e-12:
            self.left = 0
            self.on_noise(slots[k].value, value)
        return 0


cdef inline uint64_t point_key(const double *x, size_t dim) noexcept:
    """Never 0. Two of a few thousand points share one in about one run of 10**12."""
    cdef uint64_t bits, key = 0
    cdef double number
    cdef size_t j
    for j in range(dim):
        number = x[j] + 0.0  # which makes -0 the same as 0
        memcpy(&bits, &number, sizeof(bits))
        key = (key ^ bits ^ bits >> 32) * 0x9E3779B97F4A7C15ULL
        key ^= key >> 29
    return key or 1
