"""A folder never hands back the runs of another method or problem that had the same name."""

import json
import os
import subprocess
import sys

import pytest

from cuckoopt import experiments

HEAD = """
import cuckoopt, functools, logging, threading, numpy as np
from cuckoopt import experiments
def visit(problem, budget, seed, reach=1): problem(np.full(2, reach))
"""

# In each, VALUE is first 1 and then 2.
METHODS = [
    "it = functools.partial(visit, reach=VALUE)",
    "it = functools.partial(visit, **({} if VALUE == 1 else {'reach': 2}))",
    "it = lambda problem, *_: problem([VALUE, 0])",
    "def it(problem, *_, reach=VALUE): problem([reach, 0])",
    "it = (lambda point: lambda problem, *_: problem(point))(np.array([VALUE, 0]))",
    "OPTIONS = {'x': [VALUE, 0]}\ndef it(problem, *_): problem([x for x in OPTIONS['x']])",
    "def point(): return [VALUE, 0]\ndef it(problem, *_): [problem(point()) for _ in 'a']",
    "@functools.cache\ndef point(): return VALUE, 0\ndef it(problem, *_): problem(point())",
    "class A:\n def __call__(self, problem, *_): problem([self.x, 0])\nit = A(); it.x = VALUE",
    "class A:\n x = VALUE\nclass B(A):\n def go(self, p, *_): p([self.x, 0])\nit = B().go",
    "class A:\n __slots__ = ['x']\n def __call__(s, p, *_): p([s.x, 0])\nit = A(); it.x = VALUE",
    "import pandas\nx = pandas.DataFrame([[VALUE, 0]])\nit = lambda problem, *_: problem(x.values)",
    "class A(cuckoopt.Method):\n def lay(self, colony): return colony.levy(VALUE)\nit = A()",
    "class A(cuckoopt.Method):\n def lay(self, c): return c.levy()\nit = A(); it.x = VALUE",
]


def defined(source, value=1):
    names = {"__name__": "script"}
    exec(HEAD + source.replace("VALUE", str(value)), names)
    return names["it"]


def run(out, method="cs", **changes):
    settings = {"functions": [1], "dim": 2, "runs": 1, "budget": 9, "workers": 1, "progress": False}
    return experiments.run(out, {"mine": method}, **settings | changes)


@pytest.mark.parametrize("source", METHODS)
def test_a_changed_method_is_refused_and_the_same_one_is_not(tmp_path, source):
    run(tmp_path, defined(source))
    assert len(run(tmp_path, defined(f"\n# moved\n{source}"), runs=2).errors("mine", 1)) == 2
    with pytest.raises(ValueError, match="the method mine has changed since its runs, in mine"):
        run(tmp_path, defined(source, 2))


@pytest.mark.parametrize(
    ("arguments", "part"),
    [
        ("lambda x: VALUE, [(0, 1)]", "fun.<code>"),
        ("cuckoopt.classic(1, 2, shifted=VALUE == 1)", "fun"),
        ("sum, [(0, VALUE)]", "bounds"),
        ("sum, (0, VALUE)", "bounds"),
        ("sum, [(0, 1)], optimum_value=VALUE", "optimum_value"),
        ("__import__('ioh').get_problem(1, VALUE, 2)", "fun"),
        ("__import__('pymoo.problems').problems.get_problem('ackley', a=VALUE)", "fun.a"),
    ],
)
def test_a_changed_problem_is_refused(tmp_path, arguments, part):
    def attempt(value):
        problems = {"p": defined(f"it = experiments.Problem({arguments})", value)}
        run(tmp_path, problems=problems, functions=None, dim=2 if ", (0" in arguments else None)

    attempt(1)
    attempt(1)
    with pytest.raises(ValueError, match=f"the problem p at D=. has changed .* in {part};"):
        attempt(2)


def test_what_a_method_changes_as_it_runs_is_no_setting(tmp_path):
    method = defined(
        "calls, count = [], 0\ncalls.append(calls)\n"
        "def it(*arguments):\n global count\n count += 1\n calls.append(it)\n visit(*arguments)"
    )
    for runs in (1, 2, 3):
        run(tmp_path, method, runs=runs)
    assert method.__globals__["count"] == 3


def test_a_method_without_a_finished_run_may_be_mended(tmp_path):
    source = "def it(problem, *_): problem([1 / (VALUE - 1), 0])"
    with pytest.raises(ZeroDivisionError):
        run(tmp_path, defined(source))
    assert len(run(tmp_path, defined(source, 2)).errors("mine", 1)) == 1


def test_a_fingerprint_is_the_same_in_another_process(tmp_path):
    script = HEAD + (
        "log, lock, words = logging.getLogger('a'), threading.Lock(), {'a', 'b', 'c', 'd'}\n"
        "def it(*arguments): visit(*arguments); 'a' in {'x', 'y', 'z'}, log, lock, words\n"
        "experiments.run('out', it, functions=[1], dim=2, runs=1, budget=9, workers=1)"
    )
    for seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": seed}
        subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)


@pytest.mark.parametrize("how", ["version 1", "another Python"])
def test_code_that_cannot_be_checked_is_taken_with_a_warning(tmp_path, caplog, how):
    run(tmp_path, defined(METHODS[2]))
    path = tmp_path / "experiment.json"
    stored = json.loads(path.read_text().replace(sys.implementation.cache_tag, "cpython-39"))
    path.write_text(json.dumps(stored | ({"fingerprints": {}} if how == "version 1" else {})))
    run(tmp_path, defined(METHODS[2], 2))
    assert "can't check the code of the method mine" in caplog.text
    with pytest.raises(ValueError, match="has changed"):
        run(tmp_path, defined(METHODS[2], 3))
