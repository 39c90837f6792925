"""What the adapters for other libraries share."""

from collections.abc import Mapping
from typing import Any

from cuckoopt._optimizer import DEFAULT_METHOD


def takes_each_constraint(options: Mapping[str, Any]) -> bool:
    """A published method as it stands gets one joint violation, so that a seed keeps its run."""
    method = str(options.get("method", DEFAULT_METHOD)).casefold()
    return method == DEFAULT_METHOD or bool(options.get("surrogate"))
