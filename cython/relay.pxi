# Calling a quick Python function without going back to Python for each ask and tell.

from numpy import float32, int32, int64

cdef tuple NUMPY_NUMBERS = (float32, int32, int64)


cdef extern from *:
    """
    #ifdef _WIN32
    #define WIN32_LEAN_AND_MEAN
    #include <windows.h>
    static double monotonic_seconds(void) {
        LARGE_INTEGER ticks, per_second;
        QueryPerformanceCounter(&ticks);
        QueryPerformanceFrequency(&per_second);
        return (double)ticks.QuadPart / per_second.QuadPart;
    }
    #else
    #include <time.h>
    static double monotonic_seconds(void) {
        struct timespec time;
        clock_gettime(CLOCK_MONOTONIC, &time);
        return time.tv_sec + 1e-9 * time.tv_nsec;
    }
    #endif
    """
    double now "monotonic_seconds"() noexcept


cdef dict by_name(dict kinds, const double *x):
    cdef dict params = kinds.copy()  # which spares growing it
    for name, kind in kinds.items():
        if kind is None:
            params[name] = x[0]
        else:
            params[name] = int(x[0]) if kind is int else kind[int(x[0])]
        x += 1
    return params


def named_point(dict kinds not None, x):
    """`kinds` has for each name None for a real number, `int`, or the choices."""
    cdef cnp.ndarray point = one_each(x, len(kinds), "coordinates")
    return by_name(kinds, doubles(point))


@cython.final
cdef class Relay:
    """Evaluates a job of one trial. Where the Shortcut can, it tells the value and asks another.

    The job then stands for the new trial. So the loop has only the last outcome to settle.
    """

    cdef Shortcut shortcut
    cdef object function
    cdef dict kinds
    cdef readonly double seconds  # of the last call

    def __cinit__(self, Shortcut shortcut not None, function, dict kinds):
        """The function takes a point by name if there are `kinds`, as for named_point."""
        if kinds is not None and <size_t> len(kinds) != shortcut.engine.dim:
            raise ValueError("the names do not fit the space")
        self.shortcut = shortcut
        self.function = function
        self.kinds = kinds

    def evaluate(self, Rows job not None, double duration):
        """Go on for at most `duration` seconds. If no trial is left, the job ends up empty."""
        cdef Shortcut shortcut = self.shortcut
        cdef Engine engine = shortcut.engine
        cdef cnp.ndarray ids = as_array(job.ids, cnp.NPY_INT64, 1), x = as_rows(job.x, engine.dim)
        cdef double started, ended, deadline = now() + duration
        if ids.shape[0] != 1 or x.shape[0] != 1:
            raise ValueError("a relay takes one trial at a time")
        job.ids, job.x = ids, x
        while True:
            argument = self.argument(doubles(x), engine.dim)
            started = now()
            try:
                value = self.function(argument)
            finally:
                ended = now()
                self.seconds = ended - started
            if ended >= deadline or not shortcut.asks or engine.needs_its_host():
                return value
            if not self.tell(job, integers(ids)[0], value):
                return value
            engine.stamp(1, &self.seconds)
            if not engine.prepare(1):
                job.ids, job.x = ids[:0], x[:0]
                return []
            engine.ask_into(1, integers(ids), doubles(x))

    cdef bint tell(self, Rows job, int64_t trial_id, value) except -1:
        if type(value) is dict and self.shortcut.tell_pair(trial_id, value):
            return True
        return self.shortcut.tell(job, as_float(value))

    cdef object argument(self, const double *x, size_t dim):
        if self.kinds is not None:
            return by_name(self.kinds, x)
        point = new_array(cnp.NPY_DOUBLE, 1, dim)
        memcpy(doubles(point), x, dim * sizeof(double))
        return point


cdef inline object as_float(value):
    """The other common kinds of value, as the general path would read them."""
    if PyFloat_Check(value):
        return value
    if value is None:
        return NAN
    is_small_int = type(value) is int and abs(value) < 2**53
    return float(value) if is_small_int or isinstance(value, NUMPY_NUMBERS) else value
