"""Which solvers meet which problems, with what budget, and how they are scored."""

from dataclasses import dataclass
from functools import partial

from frugal import fronts, large, scores
from frugal import unconstrained as bare
from frugal.constrained import DESIGNS, G
from frugal.fits import calibrations
from frugal.moved import larger
from frugal.moved.basins import BASINS
from frugal.moved.boxes import makers
from frugal.moved.catalogues import CATALOGUES
from frugal.moved.smooth import SMOOTH
from frugal.problem import Maker
from frugal.scores import Score


@dataclass(frozen=True)
class Set:
    title: str
    problems: dict[str, Maker]
    solvers: str  # their names, with spaces between
    scores: tuple[Score, ...]
    budget: int = 0
    per_variable: int = 0  # in place of a budget
    has_aside: bool = False

    @property
    def aside(self) -> list[str]:
        """The problems on which nothing may be tuned."""
        return list(self.problems)[2::3] if self.has_aside else []

    @property
    def timed(self) -> bool:
        """Times compare only within one run of the script, so these are never stored."""
        return self.scores == COST


CONSTRAINED = (scores.RELATIVE_TARGETS, scores.NEVER_FEASIBLE)
RELATIVE = (scores.RELATIVE_TARGETS,)
ABSOLUTE = (scores.ABSOLUTE_TARGETS,)
FAILING = (scores.ABSOLUTE_TARGETS, scores.FAILED)
FRONT = (scores.HYPERVOLUME,)
MEAN = (scores.GEOMETRIC_MEAN,)
COST = (scores.COST,)

LOCAL = "COBYQA COBYLA SLSQP"
PENALISED = "auto auto-1e9 auto-1e300 pycma"
EIGHT = (1, 6, 7, 8, 13, 14, 17, 21)  # of BBOB's functions
HELD_OUT = "held-out"


def _moved(title: str, problems: dict[str, Maker], solvers: str) -> Set:
    shown = (scores.COARSE_TARGETS, scores.NEVER_FEASIBLE)
    return Set(title, problems, solvers, shown, per_variable=20, has_aside=True)


SETS = {
    "basins": _moved(
        "Several basins",
        makers(BASINS),
        "auto auto-batch8 COBYQA-centre egobox BoTorch BoTorch-batch8",
    ),
    "smooth": _moved("Smooth designs", makers(SMOOTH), "auto COBYQA-centre"),
    "jitter": _moved(
        "Smooth designs whose outputs are off by 1%", makers(SMOOTH, 0.01), "auto COBYQA-centre"
    ),
    "catalogues": _moved(
        "Whole numbers, catalogues and choices", makers(CATALOGUES), "auto COBYQA-centre"
    ),
    "fifty": _moved("D=50, where in half only a few variables matter", larger.FIFTY, "auto"),
    "start-classic": Set(
        "Classic functions from a good start, D=20",
        larger.STARTS,
        "auto BOBYQA",
        RELATIVE,
        200,
        has_aside=True,
    ),
    "g": Set(
        "The G problems",
        G,
        f"auto auto-8 auto-failing auto-bare auto-poor-x0 {LOCAL}",
        CONSTRAINED,
        per_variable=20,
    ),
    "g-50": Set("The G problems", G, f"auto {LOCAL}", CONSTRAINED, per_variable=50),
    "designs": Set(
        "Engineering designs", DESIGNS, f"auto auto-8 {LOCAL}", CONSTRAINED, per_variable=20
    ),
    "fits": Set(
        "Calibration by least squares",
        calibrations("squares"),
        "auto auto-8 auto-bare DFO-LS least_squares",
        RELATIVE,
        per_variable=20,
    ),
    "fits-abs": Set(
        "Calibration by the sum of absolute residuals",
        calibrations("absolute"),
        "auto auto-bare",
        RELATIVE,
        per_variable=20,
    ),
    "fits-max": Set(
        "Calibration by the largest residual",
        calibrations("maximum"),
        "auto auto-bare",
        RELATIVE,
        per_variable=20,
    ),
    "start": Set(
        "BBOB from a good start, D=20",
        bare.bbob(20, vary=bare.from_a_good_start),
        "auto BOBYQA SLSQP",
        RELATIVE,
        200,
    ),
    "bbob5-100": Set(
        "BBOB, D=5",
        bare.bbob(5),
        "auto auto-poor-x0 auto-sweep auto-copies auto-corner pycma BOBYQA SLSQP",
        ABSOLUTE,
        100,
    ),
    "bbob5-500": Set(
        "BBOB, D=5", bare.bbob(5), "auto auto-poor-x0 pycma BOBYQA SLSQP", ABSOLUTE, 500
    ),
    "bbob20-2000": Set("BBOB, D=20", bare.bbob(20), "auto pycma SLSQP", ABSOLUTE, 2000),
    "batches": Set("BBOB, D=5", bare.bbob(5), "auto auto-batch8 auto-batch32 pycma", ABSOLUTE, 200),
    "tenth": Set("BBOB, D=10", bare.bbob(10), "auto auto-tenth pycma", ABSOLUTE, 300),
    "noisy": Set(
        "BBOB plus N(0, 1), D=5",
        bare.bbob(5, EIGHT, bare.with_noise),
        "auto pycma",
        (scores.ABSOLUTE_TARGETS, scores.COVERAGE),
        300,
    ),
    "choices": Set("Unordered choices", bare.CHOICES, "auto TPE random", (scores.MEDIAN,), 150),
    "outliers": Set(
        "BBOB where one evaluation in five fails or is penalised, D=5",
        bare.bbob(5, EIGHT, bare.with_outliers),
        PENALISED,
        FAILING,
        200,
    ),
    "regions": Set(
        "BBOB where a region fails or is penalised, D=5",
        bare.bbob(5, EIGHT, bare.with_a_failing_region),
        PENALISED,
        FAILING,
        200,
    ),
    "edges": Set(
        "The optimum on the edge of a region that fails or is penalised",
        bare.EDGES,
        PENALISED,
        (scores.RELATIVE_TARGETS, scores.FAILED),
        per_variable=50,
    ),
    "plateaus": Set(
        "A dip in a plateau",
        bare.PLATEAUS,
        "auto random",
        (scores.OFF_THE_PLATEAU, scores.SPENT),
        500,
    ),
    "guided": Set(
        "The published methods with the guide, on CEC2013 at D=10",
        {f"f{function}": partial(bare.cec2013, function, 10) for function in range(1, 29)},
        "auto gfcs-guided msscs-guided msacs-guided pycma",
        MEAN,
        1000,
    ),
    "fronts": Set("Several objectives", fronts.USUAL, "auto auto-8 NSGA-II TPE", FRONT, 100),
    "fronts-awkward": Set(
        "Concave, broken and degenerate fronts",
        fronts.AWKWARD,
        "auto auto-8 NSGA-II TPE",
        FRONT,
        100,
    ),
    "fronts-units": Set(
        "Objectives in odd units, or constant", fronts.UNSCALED, "auto", FRONT, 100
    ),
    "fronts-long": Set("Several objectives", fronts.USUAL, "auto NSGA-II", FRONT, 10_000),
    "cost-g": Set("Own cost on the G problems", G, "auto COBYQA", COST, per_variable=20),
    "cost-basins": Set(
        "Own cost with several basins",
        makers({name: BASINS[name] for name in ("gramacy", "styblinski_tang", "hartmann6")}),
        "auto BoTorch",
        COST,
        per_variable=20,
    ),
    "cost-bare": Set(
        "Own cost with a bare value, on CEC2013",
        {f"f{f}-d{dim}": partial(bare.cec2013, f, dim) for dim in (10, 30) for f in (1, 12)},
        "auto pycma",
        COST,
        per_variable=100,
    ),
    "cost-bare-long": Set(
        "Own cost with a bare value, on CEC2013 at D=10",
        {f"f{function}": partial(bare.cec2013, function, 10) for function in (1, 12)},
        "auto pycma",
        COST,
        10_000,
    ),
    "cost-large": Set(
        "Own cost with very many outputs",
        {
            "D=50, 200 constraints": large.many_constraints,
            "D=20, 10,000 residuals": large.many_residuals,
        },
        "auto",
        COST,
        per_variable=10,
    ),
    "cost-fronts": Set(
        "Own cost with several objectives, and with their sum as one",
        fronts.fronts("osy", "carside", "dtlz2-2", "dtlz2", "dtlz2-5"),
        "auto auto-summed",
        COST,
        100,
    ),
    "cost-fronts-long": Set(
        "Own cost with several objectives",
        fronts.fronts("osy", "zdt1", "dtlz2"),
        "auto NSGA-II",
        COST,
        10_000,
    ),
    HELD_OUT: Set(
        "CEC2022 at D=10, on which nothing is tuned",
        {f"f{function}": partial(bare.cec2022, function, 10) for function in range(1, 13)},
        "auto pycma lq-CMA-ES BOBYQA",
        (scores.GEOMETRIC_MEAN, scores.ABSOLUTE_TARGETS),
        500,
    ),
}
