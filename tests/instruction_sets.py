"""Running a test on each instruction set that this processor has."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar
from unittest import mock

import pytest

import cuckoopt

T = TypeVar("T")


@contextmanager
def using(name: str) -> Iterator[None]:
    with mock.patch.dict(os.environ, CUCKOOPT_SIMD=name):
        yield


def _available() -> list[str]:
    narrowest_first = ["generic", "avx2", "avx512"]
    with using(""):
        return narrowest_first[: narrowest_first.index(cuckoopt.simd()) + 1]


AVAILABLE = _available()
each_set = pytest.mark.parametrize("instruction_set", AVAILABLE)


def on_each_set(compute: Callable[[], T]) -> list[T]:
    results = []
    for name in AVAILABLE:
        with using(name):
            results.append(compute())
    return results
