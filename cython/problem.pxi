# Benchmark problems.

cdef extern from "cuckoopt.h" nogil:
    ctypedef struct cuckoopt_problem:
        pass

    cuckoopt_status cuckoopt_simd(const char **name, cuckoopt_error *error)
    cuckoopt_status cuckoopt_cec2013_create(
        int function, size_t dim, const void *data, size_t size, cuckoopt_problem **problem,
        cuckoopt_error *error)
    cuckoopt_status cuckoopt_classic_create(
        int function, size_t dim, int shifted, uint64_t seed, cuckoopt_problem **problem,
        cuckoopt_error *error)
    void cuckoopt_problem_destroy(cuckoopt_problem *problem)
    cuckoopt_status cuckoopt_problem_evaluate(
        cuckoopt_problem *problem, size_t count, const double *x, double *values,
        cuckoopt_error *error)
    size_t cuckoopt_problem_dim(const cuckoopt_problem *problem)
    void cuckoopt_problem_bounds(const cuckoopt_problem *problem, double *lower, double *upper)
    double cuckoopt_problem_optimum(const cuckoopt_problem *problem, double *x)


cdef extern from "problems/problem.h" nogil:
    uint64_t ck_problem_seed(const cuckoopt_problem *problem)

# Below this many coordinates in a batch, handing over the GIL costs more than it frees.
cdef enum:
    COORDINATES_WORTH_THE_GIL = 1024


def simd():
    """Name the instruction set in use: "avx512", "avx2" or "generic".

    It is the widest that the processor has, unless the environment variable CUCKOOPT_SIMD names
    another when a problem or an optimizer is made. All of them give the same bits.
    """
    cdef const char *name = NULL
    cdef cuckoopt_error error
    check(cuckoopt_simd(&name, &error), &error)
    return name.decode()


cdef cnp.ndarray as_points(x):
    """x as contiguous doubles, with no call into NumPy where it already is."""
    if is_plain_array(x, cnp.NPY_DOUBLE):
        return <cnp.ndarray>x
    cdef cnp.ndarray array = cnp.PyArray_FROM_O(x)
    if array.dtype.kind not in "biufO":
        raise TypeError(f"x must hold real numbers, not {array.dtype}")
    return cnp.PyArray_FROM_OTF(
        array, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY | cnp.NPY_ARRAY_FORCECAST)


cdef class CompiledProblem:
    """Owns a problem of the C core. `source` is CEC2013's data, or a classic problem's options."""

    cdef cuckoopt_problem *handle

    def __cinit__(self, str suite not None, int function, size_t dim, source):
        cdef cuckoopt_error error
        cdef cuckoopt_status status
        cdef bytes data
        if suite == "cec2013":
            data = <bytes?>source
            status = cuckoopt_cec2013_create(
                function, dim, <const char *>data, len(data), &self.handle, &error)
        elif suite == "classic":
            shifted, seed = source
            status = cuckoopt_classic_create(function, dim, shifted, seed, &self.handle, &error)
        else:
            raise ValueError(f"the suites are 'cec2013' and 'classic', not {suite!r}")
        check(status, &error)

    def __dealloc__(self):
        cuckoopt_problem_destroy(self.handle)

    def __call__(self, x):
        cdef cnp.ndarray points = as_points(x)
        cdef int axes = cnp.PyArray_NDIM(points)
        cdef size_t dim = cuckoopt_problem_dim(self.handle)
        if axes not in (1, 2) or <size_t>cnp.PyArray_DIM(points, axes - 1) != dim:
            raise ValueError(
                f"x must have shape ({dim},) or (n, {dim}), not {(<object>points).shape}")

        cdef double value = 0
        if axes == 1:
            self.evaluate(1, doubles(points), &value)
            return value
        cdef cnp.ndarray values = new_array(cnp.NPY_DOUBLE, 1, cnp.PyArray_DIM(points, 0))
        self.evaluate(cnp.PyArray_DIM(points, 0), doubles(points), doubles(values))
        return values

    cdef int evaluate(self, size_t count, const double *x, double *values) except -1:
        cdef cuckoopt_error error
        cdef cuckoopt_status status
        if count * cuckoopt_problem_dim(self.handle) < COORDINATES_WORTH_THE_GIL:
            status = cuckoopt_problem_evaluate(self.handle, count, x, values, &error)
        else:
            with nogil:
                status = cuckoopt_problem_evaluate(self.handle, count, x, values, &error)
        return check(status, &error)

    @property
    def dim(self):
        """The number of variables."""
        return cuckoopt_problem_dim(self.handle)

    @property
    def bounds(self):
        """The box, as a (dim, 2) array of lows and highs."""
        cdef size_t dim = cuckoopt_problem_dim(self.handle)
        cdef cnp.ndarray sides = new_array(cnp.NPY_DOUBLE, 1, 2 * dim)
        cuckoopt_problem_bounds(self.handle, doubles(sides), doubles(sides) + dim)
        return sides.reshape(2, dim).T.copy()

    @property
    def optimum_x(self):
        """The point with the least value."""
        cdef cnp.ndarray x = new_array(cnp.NPY_DOUBLE, 1, cuckoopt_problem_dim(self.handle))
        cuckoopt_problem_optimum(self.handle, doubles(x))
        return x

    @property
    def optimum_value(self):
        """The least value."""
        return cuckoopt_problem_optimum(self.handle, NULL)

    @property
    def _seed(self):
        return ck_problem_seed(self.handle)
