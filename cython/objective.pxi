# Objectives that the engine can call without Python.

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
