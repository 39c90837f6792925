# Ask and tell with their commonest arguments, at a fraction of the general path's cost.

from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.object cimport PyObject, PyTypeObject

from _thread import RLock

cdef tuple NO_ARGUMENTS = ()


cdef class Rows:
    """The fields of a Batch. An array for a lone id would add a sixth to an ask and tell."""

    cdef public object x, _space
    cdef object id_array  # None until `lone_id` is wanted as one
    cdef int64_t lone_id

    def __init__(self, ids, x, space):
        self.id_array = ids
        self.x = x
        self._space = space

    @property
    def ids(self):
        if self.id_array is None:
            self.id_array = new_array(cnp.NPY_INT64, 1, 1)
            integers(self.id_array)[0] = self.lone_id
        return self.id_array

    @ids.setter
    def ids(self, ids):
        self.id_array = ids

    def __len__(self):
        return 1 if self.id_array is None else len(self.id_array)


cdef class Lock:
    """A reentrant lock that can tell whether anyone has it."""

    cdef object lock
    cdef size_t claims

    def __cinit__(self):
        self.lock = RLock()

    cdef int acquire(self) except -1:
        self.lock.acquire()
        self.claims += 1
        return 0

    cdef int release(self) except -1:
        self.claims -= 1
        self.lock.release()
        return 0

    def __enter__(self):
        self.acquire()

    def __exit__(self, *_):
        self.release()


cdef int64_t plain_count(given) noexcept:
    """Negative, unless `given` is an int that fits."""
    cdef int overflow
    return PyLong_AsLongLongAndOverflow(given, &overflow) if type(given) is int else -1


cdef cnp.ndarray plain_values(given):
    """None, unless `given` is a list of floats, or a flat array of doubles."""
    if is_plain_array(given, cnp.NPY_DOUBLE):
        return given if cnp.PyArray_NDIM(given) == 1 else None
    if cnp.PyArray_CheckExact(given) and cnp.PyArray_TYPE(given) == cnp.NPY_DOUBLE:  # a column
        return as_array(given, cnp.NPY_DOUBLE, 1) if cnp.PyArray_NDIM(given) == 1 else None
    if type(given) is not list:
        return None
    cdef cnp.ndarray values = new_array(cnp.NPY_DOUBLE, 1, len(given))
    cdef size_t i = 0
    for value in <list> given:
        if not PyFloat_Check(value):
            return None
        doubles(values)[i] = PyFloat_AS_DOUBLE(value)
        i += 1
    return values


@cython.final
@cython.binding(False)  # plain C methods are the quickest to call
cdef class Shortcut:
    """Each call does the whole job, or nothing: then the general path does it or names the fault.

    No Python code runs between a call's look at the lock and its last use of the engine. So the
    GIL keeps other threads out, and it is enough that nobody has the lock.
    """

    cdef Engine engine
    cdef Lock lock
    cdef object space
    cdef type batch_type, trial_type
    cdef public bint asks  # whether `ask` may be taken
    cdef public bint needs_tape  # whether a result may only be taken if the tape has room for it
    cdef public NoiseWatch noise
    cdef public Trace trace  # of a run that has a log

    def __cinit__(self, Engine engine not None, Lock lock not None, space, batch_type, trial_type):
        if not issubclass(batch_type, Rows):
            raise TypeError("a batch must be made of Rows")
        self.engine = engine
        self.lock = lock
        self.space = space
        self.batch_type = batch_type
        self.trial_type = trial_type
        self.asks = True

    def ask(self, wanted, /):
        if not self.asks or self.lock.claims or (wanted is not None and plain_count(wanted) < 0):
            return None
        if self.engine.host is None:
            return self.new_batch(wanted)
        self.lock.acquire()  # the method's Python code may let other threads run
        try:
            return self.new_batch(wanted)
        finally:
            self.lock.release()

    cdef inline Rows new_batch(self, wanted):
        cdef size_t count = self.engine.prepare(wanted)
        cdef cnp.ndarray ids = None if count == 1 else new_array(cnp.NPY_INT64, 1, count)
        cdef cnp.ndarray x = new_array(cnp.NPY_DOUBLE, 2, count, self.engine.dim)
        # As __new__, without looking it up.
        cdef Rows batch = (<PyTypeObject *> self.batch_type).tp_new(
            self.batch_type, <PyObject *> NO_ARGUMENTS, NULL)
        batch.id_array, batch.x, batch._space = ids, x, self.space
        self.engine.ask_into(count, &batch.lone_id if ids is None else integers(ids), doubles(x))
        return batch

    def tell(self, which, given_values, /):
        cdef int64_t one_id = 0
        cdef double one_value
        cdef const int64_t *ids = &one_id
        cdef const double *values = &one_value
        cdef Py_ssize_t id_count = 1, value_count = 1
        cdef cnp.ndarray id_array, value_array

        if type(which) is self.batch_type:
            if (<Rows> which)._space is not self.space:  # it may be another optimizer's
                return False
            if (<Rows> which).id_array is None:
                one_id = (<Rows> which).lone_id
            elif is_plain_array((<Rows> which).id_array, cnp.NPY_INT64):
                id_array = (<Rows> which).id_array
                ids, id_count = integers(id_array), cnp.PyArray_SIZE(id_array)
            else:
                return False
        elif type(which) is self.trial_type:
            one_id = plain_count(which.id) if which._space is self.space else -1
        else:
            one_id = plain_count(which)
        if one_id < 0 or not self.has_room(id_count):
            return False

        if PyFloat_Check(given_values):
            one_value = PyFloat_AS_DOUBLE(given_values)
        else:
            value_array = plain_values(given_values)
            if value_array is None:
                return False
            values, value_count = doubles(value_array), value_array.shape[0]

        if self.lock.claims or id_count != value_count:
            return False
        if self.trace is not None:
            return self.trace.tell(self.engine, id_count, ids, values) and self.watch()
        status = cuckoopt_tell(self.engine.handle, id_count, ids, values, NULL, NULL)
        return status == CUCKOOPT_OK and self.watch()

    cdef bint tell_pair(self, int64_t trial_id, dict outputs) except -1:
        """As `tell`, for a value and its violation."""
        value, violation = outputs.get("value"), outputs.get("violation")
        if len(outputs) != 2 or not (PyFloat_Check(value) and PyFloat_Check(violation)):
            return False
        if not self.has_room(1) or self.trace is not None or self.lock.claims:
            return False
        cdef double[2] pair = [PyFloat_AS_DOUBLE(value), PyFloat_AS_DOUBLE(violation)]
        status = cuckoopt_tell(self.engine.handle, 1, &trial_id, pair, pair + 1, NULL)
        return status == CUCKOOPT_OK and self.watch()

    def add(self, given_x, value, /):
        """For one point and its value. The engine's coordinates must be the user's."""
        if not PyFloat_Check(value) or not self.has_room(1) or self.lock.claims:
            return False
        cdef cnp.ndarray x = plain_values(given_x)
        cdef double number = PyFloat_AS_DOUBLE(value)
        if x is None or <size_t> x.shape[0] != self.engine.dim:
            return False
        if cuckoopt_add(self.engine.handle, 1, doubles(x), &number, NULL, NULL) != CUCKOOPT_OK:
            return False
        self.engine.tape_added(1, doubles(x), &number, NULL)
        return self.watch()

    cpdef bint has_room(self, size_t count) noexcept:
        cdef const ck_tape *tape = &self.engine.handle.tape
        return not self.needs_tape or count <= tape.capacity - tape.count

    cdef inline bint watch(self) except -1:
        """The last step of a call that has taken results, so it returns True."""
        if self.noise is not None and self.noise.left:
            self.noise.read_tape()
        return True
