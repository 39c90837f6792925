# Calling a cuckoopt.Method between two passes, as methods/hosted.h asks.

cdef extern from "methods/hosted.h" nogil:
    const ck_method ck_hosted

    ctypedef struct ck_hosted_memory:
        double passes
        double reflies


@cython.final
cdef class PassOutcome:
    """What came of the eggs of one pass. The arrays have an entry for each nest."""

    cdef readonly int64_t number
    """What `colony.passes` was when they were laid."""
    cdef readonly object note
    """What that call of `lay` put in `colony.note`."""
    cdef readonly cnp.ndarray told
    """Whether the egg's result has come since `learn` last saw this pass."""
    cdef readonly cnp.ndarray won
    """Whether it has come, and was strictly better than its nest."""
    cdef readonly cnp.ndarray gains
    """By how much, in the violation if that fell and otherwise in the value. The rest are 0."""


cdef class Host:
    """The state of a Method's run that the core does not hold."""

    cdef Colony colony
    cdef ck_hatchings told  # since the last pass was laid
    cdef cnp.ndarray room  # for those
    cdef dict notes  # by pass, while its results may yet come
    cdef public object method
    cdef public bint learns

    def __init__(self, str name not None):
        self.colony = Colony()
        self.colony.name = name
        self.notes = {}

    @property
    def name(self):
        return self.colony.name

    def progress(self):
        """The results that `learn` has yet to see, the notes, and the generator."""
        told = new_array(cnp.NPY_DOUBLE, 2, self.told.count, 3)
        if self.told.count:
            memcpy(doubles(told), self.told.rows, self.told.count * sizeof(ck_hatching))
        return told, self.notes, self.colony.generator

    def resume(self, Engine engine not None, given_told, dict notes not None, generator):
        """Become the host of a loaded engine, with what `progress` gave."""
        cdef cnp.ndarray told = as_rows(given_told, 3)
        cdef size_t count = told.shape[0]
        if not ((told >= 0).all() and (told[:, :2] < (2**53, engine.handle.colony.size)).all()):
            raise ValueError("these results are not those of a pass")
        engine.host = self
        self.make_room(engine.handle, count)
        memcpy(self.told.rows, doubles(told), count * sizeof(ck_hatching))
        self.told.count, self.notes, self.colony.generator = count, notes, generator

    cdef int make_room(self, cuckoopt_optimizer *handle, size_t held) except -1:
        """For `held` results, and for all that can come before another pass is laid."""
        cdef size_t count = held + cuckoopt_pending(handle, NULL, NULL) + handle.colony.size
        if count > self.told.capacity:
            self.room = new_array(cnp.NPY_DOUBLE, 2, 2 * count, 3)
            self.told = ck_hatchings(<ck_hatching *> doubles(self.room), 2 * count, 0)
        handle.colony.hatchings = &self.told
        return 0

    cdef int lay_if_due(self, cuckoopt_optimizer *handle) except -1:
        """Have the method lay, if the next ask needs it. A failure leaves the engine as it was."""
        if not ck_method_lays_next(handle):
            return 0
        cdef Colony colony = self.colony
        cdef ck_hosted_memory *memory = <ck_hosted_memory *> handle.colony.memory
        cdef ck_draws draws = handle.colony.draws
        colony.handle, colony.will_refly = handle, False
        try:
            if memory.passes == 0 or self.method is None:
                self.begin(colony)
            if self.learns:
                self.show_results(handle)
            else:
                self.told.count = 0
            colony.note = None
            eggs = colony.rows(self.method.lay(colony), "laid")
            self.refuse_nan(eggs)
        except BaseException:
            handle.colony.draws = draws
            raise
        finally:
            colony.handle = NULL
        memcpy(handle.colony.current.points, doubles(eggs), cnp.PyArray_NBYTES(eggs))
        memory.reflies = colony.will_refly
        if self.learns and colony.note is not None:
            self.notes[<int64_t> memory.passes] = colony.note
        return 0

    cdef int refuse_nan(self, cnp.ndarray eggs) except -1:
        cdef const double *cells = doubles(eggs)
        cdef size_t k, count = cnp.PyArray_SIZE(eggs), dim = eggs.shape[1]
        if self.colony.core().rows.has_nan(count, cells):
            for k in range(count):
                if cells[k] != cells[k]:
                    raise ValueError(
                        f"{self.colony.name} laid a NaN in pass {self.colony.passes}, at "
                        f"coordinate {k % dim} of egg {k // dim}"
                    )
        return 0

    cdef int show_results(self, cuckoopt_optimizer *handle) except -1:
        """Call `learn` for each pass that has new results, the oldest first."""
        while self.told.count:
            self.method.learn(self.colony, self.take_oldest_pass(handle.colony.size))
        self.make_room(handle, 0)
        cdef unsigned slot = ck_oldest(&handle.pending)
        if not slot:
            self.notes.clear()
        else:
            oldest = handle.pending.trials[slot].tag.trait - 1
            for number in [number for number in self.notes if number < oldest]:
                del self.notes[number]
        return 0

    cdef PassOutcome take_oldest_pass(self, cnp.npy_intp size):
        cdef ck_hatching *rows = self.told.rows
        cdef size_t i, nest, left = 0
        cdef double number = INFINITY
        for i in range(self.told.count):
            number = min(number, rows[i].pass_number)
        cdef PassOutcome outcome = PassOutcome.__new__(PassOutcome)
        outcome.number = <int64_t> number
        outcome.note = self.notes.get(outcome.number)
        outcome.told = cnp.PyArray_ZEROS(1, &size, cnp.NPY_BOOL, 0)
        outcome.won = cnp.PyArray_ZEROS(1, &size, cnp.NPY_BOOL, 0)
        outcome.gains = cnp.PyArray_ZEROS(1, &size, cnp.NPY_DOUBLE, 0)
        for i in range(self.told.count):
            if rows[i].pass_number != number:
                rows[left] = rows[i]
                left += 1
                continue
            nest = <size_t> rows[i].nest
            (<cnp.npy_bool *> cnp.PyArray_DATA(outcome.told))[nest] = True
            (<cnp.npy_bool *> cnp.PyArray_DATA(outcome.won))[nest] = rows[i].gain > 0
            doubles(outcome.gains)[nest] = rows[i].gain
        self.told.count = left
        return outcome
