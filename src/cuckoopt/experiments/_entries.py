"""The methods that are entered in an experiment."""

import copy
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from cuckoopt._optimizer import Method, Optimizer

Optimize: TypeAlias = Callable[[Any, int, int], object]
Entrant: TypeAlias = str | Method | type[Method] | Optimize
Methods: TypeAlias = Entrant | Iterable[Entrant] | Mapping[str, Entrant]

MAX_METHODS = 100
MAX_LABEL = 200
_CALLABLE, _VARIANT = "callable ", "variant "
_PROTOCOL_KEYWORDS = {"budget", "logger", "maximize", "method", "seed", "space", "target", "x0"}
_PROTOCOL_KEYWORDS |= {"precision"}
_PROTOCOL_KEYWORDS |= {"constraints", "data", "keep_trials", "noisy", "objective", "patience"}


class Entry(NamedTuple):
    label: str
    recipe: str
    """One spelling of the method and its options, or the name of the user's class or callable."""
    optimize: Optimize | None = None
    variant: Method | None = None

    @property
    def built_in(self) -> bool:
        return not self.recipe.startswith((_CALLABLE, _VARIANT))

    def optimizer(self, space: Any, **keywords: Any) -> Optimizer:
        # A run changes its Method, so each gets a copy.
        method, options = (copy.deepcopy(self.variant), {}) if self.variant else _parse(self.recipe)
        return Optimizer(space, method=method, keep_trials=False, **keywords, **options)


def read_entries(methods: Methods) -> tuple[Entry, ...]:
    if isinstance(methods, str):
        methods = methods.split(",")
    if isinstance(methods, Mapping):
        entries = [_entry(method)._replace(label=label) for label, method in methods.items()]
    else:
        entries = [
            _entry(each) for each in (methods if isinstance(methods, Iterable) else [methods])
        ]
    if not 1 <= len(entries) <= MAX_METHODS:
        raise ValueError(f"an experiment takes 1 to {MAX_METHODS} methods, not {len(entries)}")
    labels = [entry.label for entry in entries]
    for label in labels:
        check_label(label)
        if labels.count(label) > 1:
            raise ValueError(f"two methods are called {label!r}")
    return tuple(entries)


def check_label(label: object) -> None:
    if not (isinstance(label, str) and 0 < len(label) <= MAX_LABEL and label.isprintable()):
        raise ValueError(f"a label is 1 to {MAX_LABEL} printable characters, not {label!r:.80}")


def _entry(method: Entrant) -> Entry:
    if isinstance(method, str):
        name, options = _parse(method)
        pairs = [f"{key}={options[key]}".removesuffix(".0") for key in sorted(options)]
        recipe = ":".join([name, *pairs])
        return Entry(recipe, recipe)
    if isinstance(method, type) and issubclass(method, Method):
        method = method()
    if isinstance(method, Method):
        return Entry(type(method).__name__, _VARIANT + type(method).__name__, variant=method)
    if isinstance(method, type) and issubclass(method, Optimizer):
        raise TypeError(f"enter {method.__name__} by name, as in 'msscs' or 'msscs:variant=sl'")
    if not callable(method):
        raise TypeError(
            f"a method is a name such as 'msscs', a Method or a callable, not {method!r:.80}"
        )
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
        if key in _PROTOCOL_KEYWORDS or key == "self":
            raise ValueError(f"{key} is not an option of a method in an experiment")
        try:
            options[key] = float(value)
        except ValueError:
            options[key] = value
    return name, options
