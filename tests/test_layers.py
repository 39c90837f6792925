"""The imports follow the map in docs/code.md."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "src" / "cuckoopt"

# From the top down. Whatever is not named is in the layer of the optimizer, below these.
LAYERS = [
    {"__main__", "_cli"},
    {"_study", "experiments", "ioh", "scipy", "optuna", "gest"},
    {"_minimize", "_run", "_loop", "_workers", "_executors", "_compiled"},
]


def name_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


MODULES = {name_of(path): path for path in PACKAGE.rglob("*.py") if name_of(path) != "cuckoopt"}


def imports_of(path):
    """Those in functions and for type checkers too."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                names.add(submodule if submodule in MODULES else node.module)
    return names & MODULES.keys()


IMPORTS = {name: imports_of(path) for name, path in MODULES.items()}


def depth(module):
    top = module.split(".")[1]
    return next((k for k, layer in enumerate(LAYERS) if top in layer), len(LAYERS))


def test_no_module_imports_from_a_layer_above():
    pairs = [(user, used) for user, imports in IMPORTS.items() for used in imports]
    assert ("cuckoopt._minimize", "cuckoopt._optimizer") in pairs
    assert [(user, used) for user, used in pairs if depth(used) < depth(user)] == []


def test_no_imports_go_in_a_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) == set(MODULES)
