import argparse

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cuckoopt._study.definition.program import read_program
from cuckoopt._study.paths import Paths
from cuckoopt._study.program.command import spelling


def arguments(words, folder, **values):
    command, _ = read_program({"command": words}, Paths(folder / "study.toml"), values, ())
    return command.plan(values)["steps"][0]["arguments"]


@pytest.mark.parametrize(
    ("word", "argument"),
    [
        ("--x={x},{x}", "--x=0.1,0.1"),
        ("{c}", "{x} $(y); *"),
        ("{ print $1 }", "{ print $1 }"),
        ("{x[0]}", "{x[0]}"),
        ("${HOME}/{}", "${HOME}/{}"),
        ('{"a": {"x": {x}}}', '{"a": {"x": 0.1}}'),
        ('{{"x": {x}}}', '{"x": 0.1}'),
        ("{{x}} {{{x}}}", "{x} {0.1}"),
        ("a" * 5000, "a" * 5000),
        ("", ""),
    ],
    ids=lambda value: value[:20],
)
def test_only_placeholders_are_filled(tmp_path, word, argument):
    assert arguments(["/bin/sh", word], tmp_path, x=0.1, c="{x} $(y); *") == ["/bin/sh", argument]


def test_paths_beside_the_study_become_absolute(tmp_path):
    (tmp_path / "data").mkdir()
    for name in ("sim", "fine", "data/fine.msh"):
        (tmp_path / name).touch(0o755)
    anchored = ["sim", "./fine", "data/{mesh}.msh", "data/"]
    untouched = ["{mesh}", "--mesh={mesh}", "data", ".", "out.txt"]
    assert arguments([*anchored, "--in=sim", *untouched], tmp_path, mesh="fine") == [
        *(f"{tmp_path}/{word}".format(mesh="fine") for word in anchored),
        f"--in={tmp_path}/sim",
        *(word.format(mesh="fine") for word in untouched),
    ]


def test_a_relative_folder_on_the_path_works_from_the_trial(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/sim").touch(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "bin")
    assert arguments(["sim"], tmp_path / "study") == [f"{tmp_path}/bin/sim"]


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False) | st.floats(-1e-4, 0))
def test_numbers_keep_every_bit(number):
    assert float(spelling(number)).hex() == number.hex()


def test_argparse_reads_a_small_negative_number():
    parser = argparse.ArgumentParser()
    parser.add_argument("--x", type=float)
    assert parser.parse_args(["--x", spelling(-1.25e-7)]).x == -1.25e-7
