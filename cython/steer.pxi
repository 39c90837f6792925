# The box, and the calls of search/steer.h and the nests, whose points are all in it.

cdef class BoxMap:
    """The map between a space's variables and the box [-1, 1]^dim, as the engine has it."""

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


cdef class Reins:
    cdef Engine engine
    cdef cuckoopt_optimizer *handle
    cdef ck_colony *colony

    def __cinit__(self, Engine engine not None):
        self.engine = engine
        self.handle = engine.handle
        self.colony = &engine.handle.colony

    def reserve(self, size_t wanted):
        """How many trials an ask for `wanted` will give."""
        return self.engine.prepare(wanted)

    @property
    def left_in_pass(self):
        return self.colony.current.size - self.colony.current.asked

    @property
    def starts_left(self):
        return self.handle.starts.count - self.handle.starts.asked

    @property
    def has_begun(self):
        return self.colony.current.size > 0

    @property
    def flock(self):
        """Counts the times that the method has abandoned its nests."""
        return self.colony.flock

    def open_pass(self):
        """Lay a pass, and return whether it is one of uniform points."""
        self.engine.prepare(None)
        return self.colony.current.kind == CK_SCATTER

    def eggs(self, size_t count):
        """For each candidate of the new pass, `count` rows: two words of its tag, and a point."""
        cdef size_t size = self.colony.current.size
        rows = new_array(cnp.NPY_DOUBLE, 2, size * count, CK_EGG_HEAD + self.colony.dim)
        ck_lay_eggs(self.handle, count, doubles(rows))
        return rows.reshape(size, count, -1)

    def choose(self, given):
        cdef cnp.ndarray rows = as_rows(given, CK_EGG_HEAD + self.colony.dim)
        cdef size_t i, width = rows.shape[1]
        for i in range(min(<size_t> rows.shape[0], self.colony.current.size)):
            ck_choose_egg(self.handle, i, doubles(rows) + i * width)

    def are_new(self, given):
        cdef cnp.ndarray points = as_rows(given, self.colony.dim)
        cdef size_t i, count = points.shape[0]
        new = new_array(cnp.NPY_BOOL, 1, count)
        cdef cnp.npy_bool *flags = <cnp.npy_bool *> cnp.PyArray_DATA(new)
        for i in range(count):
            flags[i] = ck_is_new(self.handle, doubles(points) + i * self.colony.dim)
        return new

    def offer(self, given):
        """As Engine.ask(1), for this point."""
        cdef cuckoopt_error error
        cdef cnp.ndarray point = one_each(given, self.colony.dim, "coordinates")
        ids = new_array(cnp.NPY_INT64, 1, 1)
        x = new_array(cnp.NPY_DOUBLE, 2, 1, self.engine.dim)
        check(ck_offer(self.handle, doubles(point), integers(ids), doubles(x), &error), &error)
        return ids, x

    def move(self, int64_t trial_id, given):
        cdef cnp.ndarray point = one_each(given, self.colony.dim, "coordinates")
        ck_move_trial(self.handle, trial_id, doubles(point))

    def carry_over(self, int64_t evaluations, int64_t failures, int64_t next_id):
        cdef cuckoopt_error error
        check(ck_carry_over(self.handle, evaluations, failures, next_id, &error), &error)

    def nests(self):
        """Their points, and their scores: a value to minimise and a violation, or infinities."""
        cdef ck_colony *colony = self.colony
        points = new_array(cnp.NPY_DOUBLE, 2, colony.size, colony.dim)
        scores = new_array(cnp.NPY_DOUBLE, 2, colony.size, 2)
        memcpy(doubles(points), colony.nests, colony.size * colony.dim * sizeof(double))
        memcpy(doubles(scores), colony.scores, colony.size * sizeof(ck_score))
        return points, scores

    def seat(self, given_points, given_scores):
        """Put these in the first nests, as `nests` gives them."""
        cdef ck_colony *colony = self.colony
        cdef cnp.ndarray points = as_rows(given_points, colony.dim)
        cdef cnp.ndarray scores = as_rows(given_scores, 2)
        cdef size_t count = min(colony.size, <size_t> points.shape[0], <size_t> scores.shape[0])
        memcpy(colony.nests, doubles(points), count * colony.dim * sizeof(double))
        memcpy(colony.scores, doubles(scores), count * sizeof(ck_score))
        self.handle.imports.count = 0

    def rescore(self, given_scores):
        """Change the nests' scores, and nothing else."""
        cdef cnp.ndarray scores = one_each(given_scores.ravel(), 2 * self.colony.size, "scores")
        memcpy(self.colony.scores, doubles(scores), self.colony.size * sizeof(ck_score))
