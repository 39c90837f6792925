"""The published methods, each an Optimizer with that method's options as keywords."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Required, TypedDict, Unpack

from cuckoopt._optimizer.optimizer import Optimizer
from cuckoopt._optimizer.telling.log import Logger


class Shared(TypedDict, total=False):
    """The keywords that Optimizer documents, and that `minimize` passes on to it."""

    population: int | None
    maximize: bool | Sequence[bool] | None
    target: float | None
    objective: str | Sequence[str]
    constraints: str | Iterable[str]
    data: Mapping[str, Any] | None
    cases: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None
    formulas: Mapping[str, str | float] | None
    noisy: bool
    patience: int | None
    precision: float | None
    surrogate: bool | None
    keep_trials: bool | None
    beta: float
    boundary: Literal["clip", "reflect", "wrap", "random", "midpoint", "stay"]


class Common(Shared, total=False):
    """All the keywords that Optimizer documents, but for `method`."""

    budget: Required[float]
    seed: int | None
    x0: Any
    logger: Logger | None


class Options(Shared, total=False):
    """The shared keywords, and the options of every method."""

    alpha: float
    alpha_max: float
    alpha_min: float
    growth: float
    history: int
    levy_steps: int
    memory: int
    pa: float
    pa_max: float
    reference: str
    refly_threshold: float
    steepness: float
    strategies: int | Iterable[int]
    variant: str
    walk_scale: float


class CS(Optimizer):
    """Cuckoo search (Yang and Deb 2009), with 25 nests by default.

    Args:
        alpha: The scale of a Lévy flight.
        pa: The chance that a coordinate stays put in the discovery pass.
        **common: `budget` and the other keywords of Optimizer.
    """

    def __init__(
        self, space: Any, *, alpha: float = 0.01, pa: float = 0.25, **common: Unpack[Common]
    ) -> None:
        super().__init__(space, method="cs", alpha=alpha, pa=pa, **common)


class GFCS(Optimizer):
    """Cuckoo search with global feedback (Liu et al. 2023), with 25 nests by default.

    Args:
        alpha_max: The scale of a Lévy flight at the start of the run.
        alpha_min: The scale at its end.
        pa_max: The discovery rate at the start of the run.
        steepness: How fast the discovery rate falls.
        growth: What each iteration without an improvement adds to m, which multiplies both.
        refly_threshold: The m above which the nests are scattered afresh: at most once, and
            only in the first half of the run.
        **common: `budget` and the other keywords of Optimizer.
    """

    def __init__(
        self,
        space: Any,
        *,
        alpha_max: float = 0.5,
        alpha_min: float = 0.005,
        pa_max: float = 0.5,
        steepness: float = 6.0,
        growth: float = 0.001,
        refly_threshold: float = 2.0,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(
            space,
            method="gfcs",
            alpha_max=alpha_max,
            alpha_min=alpha_min,
            pa_max=pa_max,
            steepness=steepness,
            growth=growth,
            refly_threshold=refly_threshold,
            **common,
        )


class MSSCS(Optimizer):
    """Multi-strategy serial cuckoo search (Peng et al. 2021), with 25 nests by default.

    Args:
        alpha: The scale of a Lévy flight.
        pa: The chance that a coordinate stays put in the discovery pass.
        walk_scale: The paper's c, the width of the Gaussian walk.
        levy_steps: The paper's L, the number of Lévy steps before an evaluation.
        variant: "full", or one of the paper's ablations: always saltation ("sl"), always the
            Gaussian walk ("gwl"), always the single-dimension move ("sdl"), or any of the four
            moves at random ("epss").
        reference: The nest that those three moves measure from.
        **common: `budget` and the other keywords of Optimizer.
    """

    def __init__(
        self,
        space: Any,
        *,
        alpha: float = 0.01,
        pa: float = 0.25,
        walk_scale: float = 0.2,
        levy_steps: int = 1,
        variant: Literal["full", "sl", "gwl", "sdl", "epss"] = "full",
        reference: Literal["worst", "best", "random"] = "worst",
        **common: Unpack[Common],
    ) -> None:
        super().__init__(
            space,
            method="msscs",
            alpha=alpha,
            pa=pa,
            walk_scale=walk_scale,
            levy_steps=levy_steps,
            variant=variant,
            reference=reference,
            **common,
        )


class MSACS(Optimizer):
    """Multi-strategy adaptive cuckoo search (Gao et al. 2019), with 50 nests by default.

    Args:
        memory: The paper's LM, the number of iterations over which successes are counted.
        strategies: Those of the paper's five to use, as (1, 2, 5) or as the digits 125.
        **common: `budget` and the other keywords of Optimizer.
    """

    def __init__(
        self,
        space: Any,
        *,
        memory: int = 10,
        strategies: int | Iterable[int] = 12345,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(space, method="msacs", memory=memory, strategies=strategies, **common)
