# The map between a space's variables and the box [-1, 1]^dim, as the engine has it.

cdef class BoxMap:
    cdef ck_space space

    def __cinit__(self, variables):
        cdef cuckoopt_error error
        cdef cnp.ndarray rows = as_array(variables, cnp.NPY_DOUBLE, 2).reshape(-1, 3)
        cdef cuckoopt_variable *c_variables = new_variables(rows)
        cdef cuckoopt_status status = ck_space_create(
            &self.space, rows.shape[0], c_variables, &error)
        PyMem_Free(c_variables)
        check(status, &error)

    def __dealloc__(self):
        ck_space_free(&self.space)

    def encode(self, given):
        cdef cnp.ndarray x = as_rows(given, self.space.count)
        cdef size_t i, count = x.shape[0], dim = self.space.dim
        points = new_array(cnp.NPY_DOUBLE, 2, count, dim)
        for i in range(count):
            ck_encode(&self.space, doubles(x) + i * self.space.count, doubles(points) + i * dim)
        return points

    def decode(self, given):
        cdef cnp.ndarray points = as_rows(given, self.space.dim)
        cdef size_t i, count = points.shape[0], dim = self.space.dim
        x = new_array(cnp.NPY_DOUBLE, 2, count, self.space.count)
        for i in range(count):
            ck_decode(&self.space, doubles(points) + i * dim, doubles(x) + i * self.space.count)
        return x
