"""Methods that users write in Python, and what a run keeps of one."""

import copy
import gc
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, Self

from numpy.typing import ArrayLike

from cuckoopt._base.warn import warn
from cuckoopt._core import Colony, Engine, Host, PassOutcome
from cuckoopt._optimizer.saving.plain import from_json, to_json


class Method(ABC):
    """A cuckoo search of your own. Define `lay`, and pass an instance as `method=`.

    A run uses the instance itself, and a checkpoint keeps its attributes.

    Attributes:
        population: The number of nests, unless the run is given another.
        boundary: What becomes of a coordinate outside the box, unless the run is told otherwise.
    """

    population: int = 25
    boundary: str = "clip"

    def start(self, colony: Colony) -> None:  # noqa: B027
        """Set up whatever a run changes. It is called before the run's first `lay`."""

    @abstractmethod
    def lay(self, colony: Colony) -> ArrayLike:
        """Return the eggs of one pass: a row for each nest, in the box [-1, 1]^dim."""

    def learn(self, colony: Colony, outcome: PassOutcome) -> None:  # noqa: B027
        """See which eggs won. Before each `lay`, it is called for each pass with new results."""


_first_settings: dict[int, dict[str, str]] = {}
"""The attributes that each living Method had before any run changed them, by its id."""


class Variant(Host):
    """The part that a Method has in one run.

    One that is loaded has no `method` until it is bound, and holds the attributes meanwhile.
    """

    def __init__(self, name: str, path: str, settings: dict[str, str], method: Any = None) -> None:
        super().__init__(name)
        self.path, self.settings, self.learns = path, settings, True
        self._attributes: dict[str, Any] = {}
        if method is not None:
            self._bind(method)

    @classmethod
    def of(cls, method: Method) -> Self:
        return cls(type(method).__name__, _path(type(method)), _settings(method), method)

    def begin(self, colony: Colony) -> None:
        """The binding calls this before the first `lay`, or any `lay` that has no method."""
        method = self._bound()
        change = not _overrides(method, "start") and _difference(self.settings, _outlines(method))
        if change:
            warn(
                f"this {self.name} has changed since a run first took it ({change}), so a seed "
                f"may not repeat its run; make a new {self.name} for each run, or define start()"
            )
        method.start(colony)

    def take_up(self, method: Method | None) -> None:
        """Go on with `method`, or else with a blank instance of the class, if one is defined."""
        if method is None:
            is_all_saved = self.settings.keys() <= self._attributes.keys()
            if is_all_saved and (kind := _defined_class(self.path)):
                self._bind(object.__new__(kind))
            return
        if not isinstance(method, Method) or type(method).__name__ != self.name:
            raise ValueError(f"method was {self.name!r}, and now is {method!r:.80}")
        if change := _difference(self.settings, _settings(method)):
            raise ValueError(f"{self.name}'s {change}")
        self._bind(method)

    def _bound(self) -> Method:
        if not isinstance(self.method, Method):
            raise ValueError(f"this run needs its method: load(path, method={self.name}())")
        return self.method

    def _bind(self, method: Method) -> None:
        if id(method) not in _first_settings:
            _first_settings[id(method)] = self.settings
            weakref.finalize(method, _first_settings.pop, id(method))
        for name, value in self._attributes.items():
            object.__setattr__(method, name, value)
        self.method, self.learns = method, _overrides(method, "learn")

    # Checkpoints hold plain data, and pickles hold the method itself.

    def described(self) -> dict[str, Any]:
        """Functions are left out, as long as the run has not changed them."""
        attributes = self._attributes if self.method is None else _attributes(self.method)
        return {
            "name": self.name,
            "path": self.path,
            "settings": self.settings,
            "attributes": {
                name: self._stored(f"attribute {name!r}", value)
                for name, value in attributes.items()
                if not (callable(value) and _outline(value) == self.settings.get(name))
            },
            "progress": self._stored("colony.note", self.progress()),
        }

    @classmethod
    def attach(cls, engine: Engine, described: dict[str, Any]) -> None:
        """The inverse of `described`."""
        variant = cls(described["name"], str(described["path"]), dict(described["settings"]))
        variant._attributes = {n: from_json(v) for n, v in described["attributes"].items()}
        variant.resume(engine, *from_json(described["progress"]))

    def pickled(self) -> tuple[Any, ...]:
        """The arguments that make it, and last those of `resume`."""
        return copy.deepcopy((self.name, self.path, self.settings, self._bound(), self.progress()))

    def _stored(self, what: str, value: Any) -> Any:
        try:
            return to_json(value)
        except (TypeError, RecursionError) as error:
            raise TypeError(
                f"a checkpoint can't hold {self.name}'s {what}: {error}; use numbers, text, "
                "arrays, and lists or dicts of them, or pickle the optimizer"
            ) from None


def _overrides(method: Method, name: str) -> bool:
    return getattr(getattr(method, name), "__func__", None) is not getattr(Method, name)


def _path(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def _defined_class(path: str) -> type[Method] | None:
    """The latest class of this name that the program has defined. Nothing is imported."""
    if "<locals>" in path:
        gc.collect()  # a function makes a class at each call, and those that are gone linger
    found = [kind for kind in _subclasses(Method) if _path(kind) == path]
    is_ambiguous = "<locals>" in path and len(set(found)) > 1
    return found[-1] if found and not is_ambiguous else None


def _subclasses(kind: type[Any]) -> Iterator[type[Method]]:
    for subclass in kind.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


def _attributes(method: Method) -> dict[str, Any]:
    state: Any = object.__getstate__(method)  # with slots it is a pair
    parts = state if isinstance(state, tuple) else (state,)
    return {name: value for part in parts if part for name, value in part.items()}


def _settings(method: Method) -> dict[str, str]:
    return _first_settings[id(method)] if id(method) in _first_settings else _outlines(method)


def _outlines(method: Method) -> dict[str, str]:
    return {name: _outline(value) for name, value in _attributes(method).items()}


def _outline(value: Any) -> str:
    """Text that is equal for equal plain data. Anything else has only its name."""
    try:
        return repr(to_json(value))
    except (TypeError, RecursionError):
        return str(getattr(value, "__qualname__", type(value).__qualname__))


def _difference(before: dict[str, str], after: dict[str, str]) -> str | None:
    for name in before | after:
        was, now = before.get(name, "not set"), after.get(name, "not set")
        if was != now:
            return f"{name} was {was:.60}, and now is {now:.60}"
    return None
