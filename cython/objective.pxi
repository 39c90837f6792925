# Objectives that the engine can call without Python.

from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdint cimport uintptr_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy


cdef extern from "error.h" nogil:
    cuckoopt_status ck_out_of_memory(cuckoopt_error *)


cdef class Objective:
    cdef ck_objective *function
    cdef void *data
    cdef size_t dim  # 0 for any
    cdef object owner  # keeps `data` alive

    cdef int check_dim(self, size_t dim) except -1:
        if self.dim not in (0, dim):
            raise ValueError(f"the problem has {self.dim} variables, but the space has {dim}")
        return 0

    def evaluate(self, points):
        cdef cuckoopt_error error
        cdef cuckoopt_status status
        cdef cnp.ndarray x = as_array(points, cnp.NPY_DOUBLE, 2)
        cdef size_t count = x.shape[0], dim = x.shape[1]
        self.check_dim(dim)
        values = new_array(cnp.NPY_DOUBLE, 1, count)
        cdef double *x_data = doubles(x)
        cdef double *values_data = doubles(values)
        with nogil:
            status = self.function(self.data, count, dim, x_data, values_data, &error)
        check(status, &error)
        return values


cdef cuckoopt_status evaluate_problem(void *problem, size_t count, size_t dim, const double *x,
                                      double *values, cuckoopt_error *error) noexcept nogil:
    return cuckoopt_problem_evaluate(<cuckoopt_problem *> problem, count, x, values, error)


def problem_objective(CompiledProblem problem not None):
    cdef Objective objective = Objective()
    objective.function = evaluate_problem
    objective.data = problem.handle
    objective.dim = cuckoopt_problem_dim(problem.handle)
    objective.owner = problem
    return objective


cdef struct foreign_function:
    void *address
    void *data
    bint size_first
    bint wide_size  # size_t, and not int
    bint takes_data


ctypedef fused size_type:
    int
    size_t


cdef inline double call(const foreign_function *f, double *x, size_type n) noexcept nogil:
    if f.size_first and f.takes_data:
        return (<double (*)(size_type, double *, void *) noexcept nogil> f.address)(n, x, f.data)
    if f.size_first:
        return (<double (*)(size_type, double *) noexcept nogil> f.address)(n, x)
    if f.takes_data:
        return (<double (*)(double *, size_type, void *) noexcept nogil> f.address)(x, n, f.data)
    return (<double (*)(double *, size_type) noexcept nogil> f.address)(x, n)


cdef cuckoopt_status evaluate_function(void *data, size_t count, size_t dim, const double *x,
                                       double *values, cuckoopt_error *error) noexcept nogil:
    cdef const foreign_function *f = <foreign_function *> data
    cdef size_t i
    # The function may write to its point, which a log has yet to record.
    cdef double *point = <double *> malloc(dim * sizeof(double))
    if not point:
        return ck_out_of_memory(error)
    for i in range(count):
        memcpy(point, x + i * dim, dim * sizeof(double))
        values[i] = call[size_t](f, point, dim) if f.wide_size else call[int](f, point, <int> dim)
    free(point)
    return CUCKOOPT_OK


@cython.internal
cdef class FunctionObjective(Objective):
    cdef foreign_function target


def function_objective(uintptr_t address, uintptr_t data, bint size_first, bint wide_size,
                       bint takes_data, owner):
    cdef FunctionObjective objective = FunctionObjective()
    objective.target = foreign_function(
        <void *> address, <void *> data, size_first, wide_size, takes_data)
    objective.function = evaluate_function
    objective.data = &objective.target
    objective.owner = owner
    return objective


def capsule_contents(capsule):
    """The addresses of a capsule's pointer and of its context."""
    cdef void *pointer = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
    return <uintptr_t> pointer, <uintptr_t> PyCapsule_GetContext(capsule)
