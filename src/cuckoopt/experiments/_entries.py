"""The methods that are entered in an experiment."""

import copy
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from cuckoopt._optimizer import Method, Optimizer

Entrant: TypeAlias = str | Method | type[Method] | Callable[[Any, int, int], object]
Methods: TypeAlias = Entrant | Iterable[Entrant] | Mapping[str, Entrant]

_CALLABLE, _VARIANT = "callable ", "variant "
_NOT_OPTIONS = inspect.signature(Optimizer.__init__).parameters.keys() - {"population", "surrogate"}


class Entry(NamedTuple):
    label: str
    recipe: str
    """One spelling of the method and its options, or the name of the user's class or callable."""
    code: Any = None
    """The user's Method or callable, which a folder does not hold."""

    @property
    def subject(self) -> str:
        return f"method {self.label}"

    @property
    def built_in(self) -> bool:
        return not self.recipe.startswith((_CALLABLE, _VARIANT))

    @property
    def uses_engine(self) -> bool:
        return not self.recipe.startswith(_CALLABLE)

    def optimizer(self, space: Any, **keywords: Any) -> Optimizer:
        # A run changes its Method, so each gets a copy.
        method, options = _parse(self.recipe) if self.built_in else (copy.deepcopy(self.code), {})
        return Optimizer(space, method=method, keep_trials=False, **keywords, **options)


def read_entries(methods: Methods) -> dict[str, Entry]:
    if isinstance(methods, Mapping):
        return {label: _entry(method)._replace(label=label) for label, method in methods.items()}
    if isinstance(methods, str):
        methods = methods.split(",")
    entries: dict[str, Entry] = {}
    for entry in map(_entry, methods if isinstance(methods, Iterable) else [methods]):
        if entry.label in entries:
            raise ValueError(f"two methods are called {entry.label!r}")
        entries[entry.label] = entry
    return entries


def _entry(method: Entrant) -> Entry:
    if isinstance(method, str):
        name, options = _parse(method)
        pairs = [f"{key}={options[key]}".removesuffix(".0") for key in sorted(options)]
        recipe = ":".join([name, *pairs])
        return Entry(recipe, recipe)
    if isinstance(method, type) and issubclass(method, Method):
        method = method()
    if isinstance(method, Method):
        return Entry(type(method).__name__, _VARIANT + type(method).__name__, method)
    if isinstance(method, type) and issubclass(method, Optimizer):
        raise TypeError(f"enter {method.__name__} by name, as in 'msscs' or 'msscs:variant=sl'")
    if not callable(method):
        raise TypeError(f"a method is a name, a Method or a callable, not {method!r:.80}")
    name = getattr(getattr(method, "func", method), "__name__", type(method).__name__)
    return Entry(name, _CALLABLE + name, method)


def _parse(recipe: str) -> tuple[str, dict[str, Any]]:
    name, *pairs = (part.strip() for part in recipe.lower().split(":"))
    if not name.isidentifier():
        raise ValueError(f"{recipe!r:.80} is not a method, such as cs or cs:alpha=0.1:pa=0.3")
    options: dict[str, Any] = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise ValueError(f"{pair!r:.80} in {recipe!r:.80} is not NAME=VALUE")
        if key in options:
            raise ValueError(f"{recipe!r:.80} sets {key} twice")
        if key in _NOT_OPTIONS:
            raise ValueError(f"{key} is not an option of a method in an experiment")
        try:
            options[key] = float(value)
        except ValueError:
            options[key] = value
    return name, options
