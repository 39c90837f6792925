# What a cuckoopt.Method sees of a run, and the core's moves as it calls them.

from libc.math cimport floor


cdef extern from "colony/moves.h" nogil:
    enum:
        CK_STRATEGIES
        CK_DONOR_NESTS

    const double CK_LEAST_BETA, CK_MOST_BETA

    ctypedef struct ck_donor_settings:
        double f_mean
        double f_deviation
        double reach
        const double *mean

    double ck_next_iteration(const ck_colony *)
    double ck_total_iterations(const ck_colony *)
    void ck_scatter(ck_colony *, double *)
    void ck_use_beta(ck_colony *, double)
    const double *ck_levy_steps(ck_colony *, size_t)
    void ck_levy_eggs(ck_colony *, double *, const double *, size_t)
    void ck_discovery_eggs(ck_colony *, double *, const double *, size_t)
    void ck_crossover(ck_colony *, double *, const double *, const double *, double)
    void ck_levy_walk(ck_colony *, double *, const double *, double, int)
    void ck_jump(ck_colony *, double *, const double *, bint, int)
    void ck_gaussian_walk(ck_colony *, double *, const double *, double, int)
    void ck_donor(ck_colony *, double *, size_t, size_t, const ck_donor_settings *)
    size_t ck_draw_strategy(ck_draws *, const double *)
    double ck_draw_pa(ck_draws *, double, double)


cdef extern from "simd/scalar.h" nogil:
    double ck_exp(double)
    double ck_log(double)


cdef tuple REFERENCES = ("worst", "best", "random")  # in the order of ck_reference


@cython.final
cdef class Colony:
    """The nests of a run, and the moves that lay eggs from them.

    Points are in the box [-1, 1]^dim, which is mapped onto the variables that are not fixed. A move
    returns a new array with an egg for each nest. Its `alpha`, `pa`, `scale`, `f` and `strategy`
    may be one number, or one for each nest.
    """

    cdef cuckoopt_optimizer *handle  # NULL, unless one of the method's calls is under way
    cdef str name  # of the method's class
    cdef bint will_refly
    cdef double beta  # the run's, once it has been looked up
    cdef object generator
    cdef public object note
    """What `lay` puts here comes back to `learn` with the results of that pass."""

    cdef ck_colony *core(self) except NULL:
        if not self.handle:
            raise RuntimeError("a colony can be used only in a Method's start, lay and learn")
        return &self.handle.colony

    @property
    def size(self):
        """The number of nests."""
        return self.core().size

    @property
    def dim(self):
        """The number of coordinates."""
        return self.core().dim

    @property
    def nests(self):
        """A copy of the nests' points, a row for each."""
        cdef ck_colony *core = self.core()
        points = self.new_rows()
        memcpy(doubles(points), core.nests, core.size * core.dim * sizeof(double))
        return points

    @property
    def values(self):
        """The nests' values. Lower is better, also when maximising, and inf is no value."""
        return self.scores(0)

    @property
    def violations(self):
        """How far each nest is from feasible. This counts before the value does."""
        return self.scores(1)

    @property
    def best(self):
        """The index of the best nest."""
        return self.core().best

    @property
    def worst(self):
        """The index of the worst nest that has a value."""
        return self.core().worst

    @property
    def passes(self):
        """The passes that the method has laid so far."""
        return <int64_t> (<ck_hosted_memory *> self.core().memory).passes

    @property
    def reflies(self):
        """How many of those were re-flies."""
        return self.core().flock

    @property
    def progress(self):
        """The share of the budget that is asked, from 0 to 1."""
        return <double> self.core().spent / self.core().budget

    @property
    def iteration(self):
        """The papers' t, from 1. An iteration is two passes."""
        return <int64_t> ck_next_iteration(self.core())

    @property
    def iterations(self):
        """The papers' T: the iterations that the budget allows."""
        return <int64_t> ck_total_iterations(self.core())

    @property
    def random(self):
        """A NumPy Generator that follows from the run's seed. The moves do not draw from it."""
        self.core()
        if self.generator is None:
            from numpy.random import SeedSequence, default_rng

            self.generator = default_rng(SeedSequence(self.handle.settings.seed, spawn_key=[0]))
        return self.generator

    def exp(self, double x):
        """As math.exp, but with the same bits on every machine."""
        return ck_exp(x)

    def log(self, double x):
        """As math.log, but with the same bits on every machine."""
        return ck_log(x)

    # Cuckoo search and GFCS

    def scatter(self):
        """Uniform points."""
        eggs = self.new_rows()
        cdef ck_colony *core = self.core()
        cdef size_t i
        for i in range(core.size):
            ck_scatter(core, doubles(eggs) + i * core.dim)
        return eggs

    def refly(self):
        """Uniform points. The nests are abandoned for whatever eggs this `lay` returns."""
        eggs = self.scatter()
        self.will_refly = True
        return eggs

    def levy(self, alpha=0.01, beta=None):
        """A Lévy flight: x + alpha * step * (x - best). `beta` defaults to the run's."""
        scales, eggs = self.each("alpha", alpha), self.new_rows()
        ck_levy_eggs(self.with_beta(beta), doubles(eggs), doubles(scales), 1)
        return eggs

    def levy_steps(self, beta=None):
        """The random steps of a Lévy flight, for a move of your own."""
        steps = self.new_rows()
        cdef ck_colony *core = self.with_beta(beta)
        cdef size_t size = core.size * core.dim * sizeof(double)
        memcpy(doubles(steps), ck_levy_steps(core, core.size), size)
        return steps

    def discovery(self, pa=0.25):
        """x + U(0, 1) * (x_p - x_q), where each coordinate stays put with the chance `pa`."""
        rates, eggs = self.each("pa", pa), self.new_rows()
        ck_discovery_eggs(self.core(), doubles(eggs), doubles(rates), 1)
        return eggs

    # MSSCS

    def levy_walk(self, alpha=0.01, steps=1, beta=None):
        """`steps` Lévy flights in a row."""
        scales, eggs = self.each("alpha", alpha), self.new_rows()
        cdef int count = <int> self.number("steps", steps, 1, 1000, True)
        cdef ck_colony *core = self.with_beta(beta)
        cdef size_t i, at
        for i in range(core.size):
            at = i * core.dim
            ck_levy_walk(core, doubles(eggs) + at, core.nests + at, doubles(scales)[i], count)
        return eggs

    def saltation(self, reference="worst"):
        """One coordinate j becomes best[m] + U(-1, 1) * (x_k[n] - reference[n])."""
        return self.jumps(True, self.reference(reference))

    def single_dimension(self, reference="worst"):
        """Saltation with m = n = j."""
        return self.jumps(False, self.reference(reference))

    def gaussian_walk(self, scale=0.2, reference="worst"):
        """Normal(best, scale * abs(x - reference)) + U(0, 1) * best - U(0, 1) * x."""
        scales, eggs = self.each("scale", scale), self.new_rows()
        cdef int origin = self.reference(reference)
        cdef ck_colony *core = self.core()
        cdef size_t i, at
        for i in range(core.size):
            at = i * core.dim
            ck_gaussian_walk(core, doubles(eggs) + at, core.nests + at, doubles(scales)[i], origin)
        return eggs

    # MSACS

    def donors(self, strategy, f=0.5, f_std=0.3, reach=1.6, beta=None):
        """The donors of MSACS's strategy 1 to 5, with F drawn from Normal(f, f_std)."""
        strategies = self.each("strategy", strategy, 1, CK_STRATEGIES, True)
        means, centre, eggs = self.each("f", f), self.centre(), self.new_rows()
        cdef ck_donor_settings settings = self.donor_settings(f_std, reach, centre)
        cdef ck_colony *core = self.with_beta(beta)
        cdef size_t i, chosen
        for i in range(core.size):
            settings.f_mean, chosen = doubles(means)[i], <size_t> doubles(strategies)[i] - 1
            ck_donor(core, doubles(eggs) + i * core.dim, i, chosen, &settings)
        return eggs

    def crossover(self, donors, pa=0.5):
        """The donors, with each coordinate but one put back to the nest's with the chance `pa`."""
        given = self.rows(donors, "gave crossover")
        rates, eggs = self.each("pa", pa), self.new_rows()
        cdef ck_colony *core = self.core()
        cdef size_t i, at
        for i in range(core.size):
            at = i * core.dim
            ck_crossover(
                core, doubles(eggs) + at, core.nests + at, doubles(given) + at, doubles(rates)[i])
        return eggs

    def multi_strategy(self, weights, pa=0.5, pa_std=0.1, f=0.5, f_std=0.3, reach=1.6, beta=None):
        """MSACS's flight. It returns the eggs, and each nest's strategy and pa.

        A nest draws a strategy by the five `weights`, and its pa from Normal(pa, pa_std) within
        [0, 1]. Then its egg is that of `donors` and `crossover`.
        """
        chances, rates = self.chances(weights), self.each("pa", pa, 0, 1)
        means, centre, eggs = self.each("f", f), self.centre(), self.new_rows()
        cdef double deviation = self.number("pa_std", pa_std, 0, 1)
        cdef ck_donor_settings settings = self.donor_settings(f_std, reach, centre)
        cdef ck_colony *core = self.with_beta(beta)
        strategies = new_array(cnp.NPY_INT64, 1, core.size)
        cdef size_t i, at, chosen
        for i in range(core.size):
            at, chosen = i * core.dim, ck_draw_strategy(&core.draws, doubles(chances))
            integers(strategies)[i], settings.f_mean = chosen + 1, doubles(means)[i]
            doubles(rates)[i] = ck_draw_pa(&core.draws, doubles(rates)[i], deviation)
            ck_donor(core, core.spare, i, chosen, &settings)
            ck_crossover(core, doubles(eggs) + at, core.nests + at, core.spare, doubles(rates)[i])
        return eggs, strategies, rates

    # What they share

    cdef cnp.ndarray new_rows(self):
        return new_array(cnp.NPY_DOUBLE, 2, self.core().size, self.core().dim)

    cdef cnp.ndarray scores(self, size_t part):
        cdef ck_colony *core = self.core()
        numbers = new_array(cnp.NPY_DOUBLE, 1, core.size)
        cdef size_t i
        for i in range(core.size):
            doubles(numbers)[i] = core.scores[i].violation if part else core.scores[i].value
        return numbers

    cdef cnp.ndarray centre(self):
        cdef ck_colony *core = self.core()
        mean = new_array(cnp.NPY_DOUBLE, 1, core.dim)
        core.rows.average(core.dim, doubles(mean), core.nests, core.size)
        return mean

    cdef cnp.ndarray jumps(self, bint is_saltation, int origin):
        eggs = self.new_rows()
        cdef ck_colony *core = self.core()
        cdef size_t i, at
        for i in range(core.size):
            at = i * core.dim
            ck_jump(core, doubles(eggs) + at, core.nests + at, is_saltation, origin)
        return eggs

    # Checking arguments

    cdef ck_colony *with_beta(self, beta) except NULL:
        cdef ck_colony *core = self.core()
        if beta is None:
            self.beta = self.beta or ck_option_value(&self.handle.settings, "beta", 0)
            ck_use_beta(core, self.beta)
        else:
            ck_use_beta(core, self.number("beta", beta, CK_LEAST_BETA, CK_MOST_BETA))
        return core

    cdef ck_donor_settings donor_settings(self, f_std, reach, cnp.ndarray centre) except *:
        if self.core().size < CK_DONOR_NESTS:
            raise ValueError(f"{self.name} needs {CK_DONOR_NESTS} nests for MSACS's strategies")
        return ck_donor_settings(
            0, self.number("f_std", f_std, 0), self.number("reach", reach), doubles(centre))

    cdef int reference(self, given) except -1:
        if not (isinstance(given, str) and given in REFERENCES):
            raise ValueError(f"{self.name}: reference must be one of {REFERENCES}, not {given!r}")
        return REFERENCES.index(given)

    cdef cnp.ndarray chances(self, weights):
        cdef cnp.ndarray given = self.numbers(weights, "gave multi_strategy")
        cdef size_t s
        cdef double total = 0
        if cnp.PyArray_NDIM(given) == 1 and given.shape[0] == CK_STRATEGIES:
            for s in range(CK_STRATEGIES):
                total += self.checked("a weight", doubles(given)[s], 0, INFINITY, False)
        if not 0 < total < INFINITY:
            raise ValueError(f"{self.name}: the weights must be 5 numbers, and not all 0")
        shares = new_array(cnp.NPY_DOUBLE, 1, CK_STRATEGIES)
        for s in range(CK_STRATEGIES):
            doubles(shares)[s] = doubles(given)[s] / total
        return shares

    cdef double checked(self, str what, double value, double low, double high,
                        bint whole) except? -1:
        if isfinite(value) and low <= value <= high and not (whole and value != floor(value)):
            return value
        kind = "a whole number" if whole else "a finite number"
        limits = f" from {low:g}" * isfinite(low) + f" to {high:g}" * isfinite(high)
        raise ValueError(f"{self.name}: {what} must be {kind}{limits}, not {value:g}")

    cdef double number(self, str what, given, double low=-INFINITY, double high=INFINITY,
                       bint whole=False) except? -1:
        cdef double value
        try:
            value = given
        except TypeError:
            raise TypeError(f"{self.name}: {what} must be a number, not {given!r:.80}") from None
        return self.checked(what, value, low, high, whole)

    cdef cnp.ndarray each(self, str what, given, double low=-INFINITY, double high=INFINITY,
                          bint whole=False):
        """A new array with a number for each nest."""
        cdef size_t i, stride = 0, size = self.core().size
        cdef double one
        cdef const double *source = &one
        cdef cnp.ndarray several
        if PyFloat_Check(given):
            one = given
        else:
            several = self.numbers(given, "gave as " + what)
            source, stride = doubles(several), cnp.PyArray_SIZE(several) != 1
            if stride and not (<size_t> cnp.PyArray_SIZE(several) == size == len(several)):
                raise ValueError(
                    f"{self.name}: {what} must be one number, or one for each of the {size} nests, "
                    f"not of shape {(<object> several).shape}"
                )
        for i in range(size if stride else 1):
            self.checked(what, source[i], low, high, whole)
        numbers = new_array(cnp.NPY_DOUBLE, 1, size)
        for i in range(size):
            doubles(numbers)[i] = source[i * stride]
        return numbers

    cdef cnp.ndarray numbers(self, given, str verb):
        if is_plain_array(given, cnp.NPY_DOUBLE):
            return given
        try:  # NumPy alone would read None as NaN, and parse text
            array = cnp.PyArray_FROM_O(given)
            if array.dtype.kind in "biuf":
                return array.astype("float64", order="C")
        except ValueError:
            pass
        raise ValueError(f"{self.name} {verb} {given!r:.80}, which is no array of real numbers")

    cdef cnp.ndarray rows(self, given, str verb):
        cdef cnp.ndarray rows = self.numbers(given, verb)
        cdef size_t size = self.core().size, dim = self.core().dim
        if rows.ndim != 2 or <size_t> rows.shape[0] != size or <size_t> rows.shape[1] != dim:
            raise ValueError(
                f"{self.name} {verb} an array of shape {(<object> rows).shape}, but it must be "
                f"{(size, dim)}: a row for each nest, and a column for each variable that is not "
                "fixed"
            )
        return rows
