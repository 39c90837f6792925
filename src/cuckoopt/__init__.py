"""Ask/tell black-box optimization by cuckoo search, with a vectorised C core."""

import sys as _sys
from typing import TYPE_CHECKING as _TYPE_CHECKING

from cuckoopt._base.paths import get_cmake_dir, get_include
from cuckoopt._core import Colony, PassOutcome, simd
from cuckoopt._optimizer import (
    CS,
    GFCS,
    MSACS,
    MSSCS,
    Batch,
    Method,
    Nests,
    Optimizer,
    Result,
    Trial,
    Trials,
    load,
)
from cuckoopt._problems import Problem, cec2013, classic
from cuckoopt._space import Choice, Integer, Real

__version__ = "0.1.0"

# Pickles name a class by its module, and those of earlier releases name modules that have gone.
# All that they can name there is public, so the package itself stands in for them.
for _former in ("_batch", "_methods", "_minimize", "_paths", "_result", "_variables"):
    _sys.modules[f"{__name__}.{_former}"] = _sys.modules[__name__]

__all__ = [
    "CS",
    "GFCS",
    "MSACS",
    "MSSCS",
    "Batch",
    "Choice",
    "Colony",
    "Integer",
    "Method",
    "Nests",
    "Optimizer",
    "PassOutcome",
    "Problem",
    "Real",
    "Result",
    "Trial",
    "Trials",
    "cec2013",
    "classic",
    "get_cmake_dir",
    "get_include",
    "load",
    "minimize",
    "read_trials",
    "simd",
]

if _TYPE_CHECKING:
    from cuckoopt import experiments as experiments
    from cuckoopt import gest as gest
    from cuckoopt import ioh as ioh
    from cuckoopt import optuna as optuna
    from cuckoopt import scipy as scipy
    from cuckoopt._running.minimize import minimize
    from cuckoopt._study.stored import read_trials
else:

    def __getattr__(name: str) -> object:
        """Load at the first use what an ask/tell loop does not need, to keep the import quick."""
        import importlib

        if name == "minimize":
            return importlib.import_module(f"{__name__}._running.minimize").minimize
        if name == "read_trials":
            return importlib.import_module(f"{__name__}._study.stored").read_trials
        if name in ("experiments", "gest", "ioh", "optuna", "scipy"):
            return importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
