"""Steps, standard input, variables, exit codes and patterns that fail a run."""

import sys

import pytest


def sh(script, *arguments):
    return ["sh", "-c", script, "sh", *arguments]


def values(study):
    study.ok("run")
    return [(float(row["x"]), float(row["value"])) for row in study.trials()]


def reason(study, **keys):
    study.define(budget=1, **keys).ok("run", "--keep-going")
    return study.trials()[0]["reason"]


def test_steps_share_a_folder_and_each_starts_a_line(study):
    (study.folder / "mesh").write_text("99")  # an old one, from a run by hand
    study.define(budget=3, command=[sh("echo $1 > mesh; printf 12", "{x}"), ["cat", "mesh"]])
    assert all(x == value for x, value in values(study))
    assert (study.trial_folder(0) / "stdout.txt").read_text().split()[0] == "12"


def test_a_step_may_build_the_next_ones_program(study):
    build = sh("printf '#!/bin/sh\\necho %s' $1 > sim; chmod +x sim", "{x}")
    assert all(
        x == value for x, value in values(study.define(budget=2, command=[build, ["./sim"]]))
    )


@pytest.mark.parametrize("listed", [{}, {"templates": ["in.txt"]}])
def test_stdin_is_a_template(study, listed):
    (study.folder / "in.txt").write_text("go\n@x@\n")
    study.define(budget=2, command=["cat"], stdin="in.txt", **listed)
    assert all(x == value for x, value in values(study))
    (study.folder / "in.txt").write_text("@x@\n")
    assert "in.txt was edited" in study.refused("run")


def test_one_steps_output_is_the_next_ones_input(study):
    steps = '[{ run = ["echo", "{x}"], stdout = "a" }, { run = ["cat"], stdin = "a" }]'
    study.path.write_text(f"command = {steps}\n" + study.define(budget=2).path.read_text())
    assert all(x == value for x, value in values(study))
    assert (study.trial_folder(0) / "stdout.txt").read_text().count("\n") == 1


def test_a_journal_that_is_put_back_takes_no_other_designs_result(study):
    study.define("echo $1", budget=4, method="auto").ok("run")
    study.define("echo $1", budget=8, method="auto").ok("ask", "-n", 0)
    journal = study.folder / "study.sqlite"
    copy = journal.read_bytes()
    first = values(study)
    journal.write_bytes(copy)
    study.tell("x,value\n0.3,-5\n")  # so that the same ids get other designs
    second = [(x, value) for x, value in values(study) if x != 0.3]
    assert second != first
    assert all(x == value for x, value in second)


def test_variables_hold_values_as_text(study):
    code = "import os; assert os.environ['N'] == '4'; print(os.environ['X'].removesuffix('; $(x)'))"
    tables = '[env]\nN = 4\nX = "{x}; $(x)"'
    study.define(budget=2, command=[sys.executable, "-Sc", code], tables=tables)
    assert all(x == value for x, value in values(study))


def test_a_studys_own_path_finds_the_program(study):
    (study.folder / "bin").mkdir()
    (study.folder / "bin/true").write_text("#!/bin/sh\necho 7")
    (study.folder / "bin/true").chmod(0o755)
    study.define(budget=1, command=["true"], tables=f"[env]\nPATH = '{study.folder}/bin'")
    assert values(study)[0][1] == 7


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"command": sh("echo 1; exit 3"), "exit_codes": [0, 3]}, ""),
        ({"command": sh("echo 1"), "exit_codes": [3]}, "exit status 0: 1"),
        (
            {"command": [sh("echo fine >&2"), sh("echo bad; exit 2"), sh("touch ../../late")]},
            "step 2 (sh): exit status 2: bad",
        ),
        (
            {"command": [["true"], sh("echo 'it diverged' >&2; echo 1")], "fail_on": "(di)verg"},
            "step 2 (sh): fail_on matches 'it diverged'",
        ),
        (
            {"command": [sh("echo '*ERROR x'"), sh("touch ../../late")], "fail_on": ["a", r"^\*E"]},
            "step 1 (sh): fail_on matches '*ERROR x'",
        ),
        ({"command": sh("echo 1"), "fail_on": "diverged"}, ""),
        (
            {"command": [["sleep", 0.2], ["sleep", 0.2], ["sleep", 0.2]], "timeout": 0.3},
            "(sleep): timeout (0.3 s)",
        ),
    ],
)
def test_a_failure_names_its_step(study, keys, expected):
    found = reason(study, **keys)
    assert found.endswith(expected)
    assert bool(found) == bool(expected)
    assert not (study.folder / "late").exists()


@pytest.mark.parametrize(
    ("word", "form"), [("&&", "[["), ("|", "stdin"), ("<", "stdin"), (">", "stdout")]
)
def test_a_shells_word_draws_a_warning(study, word, form):
    warning = study.define(command=["echo", "{x}", word, "y"])("run", "--check").err.splitlines()[0]
    assert f"warning: command has '{word}'" in warning
    assert form in warning


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('command = [["a"], "b"]', "step 2 of command must be a list"),
        ('command = [["a"], []]', "step 2 of command must begin with the program"),
        ('command = ["a", ["b"]]', "command: its arguments may hold text"),
        ('command = [{ stdin = "a" }]', "step 1 of command: run is missing"),
        ('command = [{ run = ["a"], exit_code = 1 }]', "did you mean 'exit_codes'"),
        ('command = [{ run = ["a"], stdout = "../b" }]', "stdout must be a new file's name"),
        ('command = ["a"]\nstdin = "none"', "stdin: there is no file 'none'"),
        ('command = ["a"]\nexit_codes = []', "exit_codes must list"),
        ('command = ["a"]\nexit_codes = [true]', "exit_codes must list"),
        ('command = ["a"]\nfail_on = "("', "fail_on: the pattern is not a regular expression"),
        ('command = ["a"]\nenv = { A = "{y}" }', "[env] A has {y}, which is not a parameter"),
        ('command = ["a"]\nenv = { "A=" = 1 }', "[env] can't have a variable called 'A='"),
        ('stdin = "study.toml"', "stdin goes with a command"),
    ],
)
def test_a_mistake_is_named(study, lines, message):
    study.path.write_text(f"{lines}\n{study.define().path.read_text()}")
    assert message in study.refused("run")
