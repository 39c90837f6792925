"""Best values and reference fronts, which `references.py` finds and the repository keeps."""

import json
from functools import cache
from pathlib import Path
from typing import Any

RESULTS = Path(__file__).parents[1] / "results" / "frugality"


@cache
def read(kind: str) -> dict[str, Any]:
    path = RESULTS / f"{kind}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def add(kind: str, name: str, reference: Any) -> None:
    read(kind)[name] = reference
    RESULTS.mkdir(parents=True, exist_ok=True)
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in read(kind).items())
    (RESULTS / f"{kind}.json").write_text("{\n  " + ",\n  ".join(lines) + "\n}\n")
