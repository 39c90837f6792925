"""Pickles name a class by its module, and those of earlier releases name modules that have gone."""

import sys

_FORMER_MODULES = ("_batch", "_methods", "_minimize", "_paths", "_result", "_variables")


def keep_former_modules(package: str) -> None:
    """All that a pickle can name in them is public, so the package itself stands in for them."""
    for name in _FORMER_MODULES:
        sys.modules[f"{package}.{name}"] = sys.modules[package]
