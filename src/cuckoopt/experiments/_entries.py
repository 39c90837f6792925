"""The methods that are entered in an experiment."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from cuckoopt._optimizer import Optimizer

Method: TypeAlias = str | Callable[[Any, int, int], object]
Methods: TypeAlias = Method | Iterable[Method] | Mapping[str, Method]

MAX_METHODS = 100
MAX_LABEL = 200
_CALLABLE = "callable "
_PROTOCOL_KEYWORDS = {"budget", "logger", "maximize", "method", "seed", "space", "target", "x0"}
_PROTOCOL_KEYWORDS |= {"constraints", "data", "keep_trials", "noisy", "objective", "patience"}


class Entry(NamedTuple):
    label: str
    recipe: str
    """One spelling of the method and its options, or a callable's name."""
    optimize: Callable[[Any, int, int], object] | None = None

    @property
    def built_in(self) -> bool:
        return not self.recipe.startswith(_CALLABLE)

    def optimizer(self, space: Any, **keywords: Any) -> Optimizer:
        name, options = _parse(self.recipe)
        return Optimizer(space, method=name, **keywords, **options)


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
        if not (isinstance(label, str) and 0 < len(label) <= MAX_LABEL and label.isprintable()):
            raise ValueError(f"a label is 1 to {MAX_LABEL} printable characters, not {label!r:.80}")
        if labels.count(label) > 1:
            raise ValueError(f"two methods are called {label!r}")
    return tuple(entries)


def _entry(method: Method) -> Entry:
    if isinstance(method, str):
        name, options = _parse(method)
        pairs = [f"{key}={options[key]}".removesuffix(".0") for key in sorted(options)]
        recipe = ":".join([name, *pairs])
        return Entry(recipe, recipe)
    if isinstance(method, type) and issubclass(method, Optimizer):
        raise TypeError(f"enter {method.__name__} by name, as in 'msscs' or 'msscs:variant=sl'")
    if not callable(method):
        raise TypeError(f"a method is a name such as 'msscs', or a callable, not {method!r:.80}")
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
