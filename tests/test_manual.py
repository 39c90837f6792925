"""Runs every code block of the README and the manual, page by page, in an empty folder.

A `python` block is a program and an `sh` block a script. A block with `title="NAME"` is written to
that file, for a later block to use, and must equal any example of that name. `text` is output.
`.ci/run` runs the README's `sh setup` ones.
"""

import dataclasses
import inspect
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import cuckoopt

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(.*)\n((?:.*\n)*?)```$", re.MULTILINE)
CODE_SPAN = re.compile(r"(`+)(.+?)\1")
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
RUNNERS = {"python": [sys.executable], "sh": ["bash", "-euo", "pipefail"]}
SOLVERS = {"tutorial.md": "ngspice", "paper.md": "pdflatex"}
LEFT_BY_RUNS = shutil.ignore_patterns("*.sqlite*", "*.trials")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_run(page, tmp_path):
    if (solver := SOLVERS.get(page.name)) and not shutil.which(solver):
        give_up = pytest.fail if os.environ.get("CUCKOOPT_REQUIRE_SOLVERS") else pytest.skip
        give_up(f"{solver} is not installed")
    shutil.copytree(ROOT / "docs", tmp_path / "docs", ignore=LEFT_BY_RUNS)
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    for number, (info, code) in enumerate(BLOCK.findall(page.read_text(encoding="utf-8"))):
        if info == "text" or (info == "sh setup" and page.name == "README.md"):
            continue
        title = re.search(r'title="(.+)"', info)
        file = tmp_path / (title[1] if title else f"block_{number}.{info}")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(code, encoding="utf-8")
        if title:
            example = ROOT / "docs/examples" / file.name
            assert not example.exists() or example.read_text(encoding="utf-8") == code
            continue
        assert info in RUNNERS, f"nothing runs a block marked {info!r}"
        done = subprocess.run(
            [*RUNNERS[info], file],
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"


def prose_of(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page)):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors_of(target)


def test_the_reference_has_every_public_name_and_keyword():
    names = {*cuckoopt.__all__, *(field.name for field in dataclasses.fields(cuckoopt.Result))}
    for kind in ("Optimizer", "Batch", "Trial", "Result", "Trials"):
        names |= {name for name in dir(getattr(cuckoopt, kind)) if not name.startswith("_")}
    for call in ("Optimizer", "minimize", "load", "Real", "Integer", "Choice"):
        names |= inspect.signature(getattr(cuckoopt, call)).parameters.keys() - {"options"}
    quoted = " ".join(code for _, code in CODE_SPAN.findall(prose_of(ROOT / "docs/api.md")))
    assert names - set(re.findall(r"\w+", quoted)) == set()
