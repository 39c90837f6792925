import os
import signal
import subprocess
import sys
import time

import pytest

from cuckoopt import experiments
from cuckoopt._cli import main

SMALL = ["--dim", "2", "--methods", "gfcs,msscs:variant=sl", "--runs", "2", "--budget", "1e3"]


def test_it_prints_the_means_and_writes_the_report(tmp_path, capsys):
    assert main(["bench", *SMALL, "--functions", "11,1-2", "--workers=1", f"--out={tmp_path}"]) == 0
    output = capsys.readouterr()
    header, *rows, report = (line.split() for line in output.out.splitlines())
    results = experiments.load(tmp_path)
    assert header[2:] == ["gfcs", "msscs:variant=sl"]
    assert [row[0] for row in rows] == ["f1", "f2", "f11"]
    assert rows[2][1:] == [f"{results.errors(method, 11).mean():.2e}" for method in header[2:]]
    assert report == ["report:", str(tmp_path / "report.html")]
    assert "12/12" in output.err


def test_it_takes_bbob_and_the_methods_and_problems_of_a_file(tmp_path, capsys):
    (tmp_path / "beside.py").write_text("LOWEST = 3")
    (file := tmp_path / "idea.py").write_text(
        "from beside import LOWEST\n"
        "from cuckoopt.experiments import Problem\n"
        "bowl = Problem(lambda x: LOWEST + x @ x, (-1, 2), optimum_value=LOWEST)\n"
        "def corner(problem, budget, seed): problem(problem.bounds[:, 0])\n"
    )
    settings = "--suite=bbob --functions=8 --instances=2-3 --dim=2 --runs=1 --budget=50 --workers=2"
    mine = [f"--methods={file}:corner, cs", f"--problems={file}:bowl", "--control=corner"]
    main(["bench", *settings.split(), *mine, "--threshold=1.9", f"--out={tmp_path / 'out'}"])
    assert capsys.readouterr().out.splitlines()[2].split() == ["bowl", "2.00e+00", "0.00e+00"]
    assert len(experiments.load(tmp_path / "out").errors("cs", 8)) == 2
    assert "{corner} against" in (tmp_path / "out/tests.tex").read_text()


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_results_are_identical_after_a_kill(tmp_path, number, capsys):
    settings = ["--dim=10", "--methods=cs,msacs", "--functions=11", "--runs=8", "--budget=1e5"]
    killed, whole = tmp_path / "killed", tmp_path / "whole"
    command = ["bench", *settings, f"--out={killed}"]
    process = subprocess.Popen(
        [sys.executable, "-m", "cuckoopt", *command, "--workers=2", "--runs=5000"],
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        lines = killed / "runs.jsonl"
        while not (lines.exists() and lines.stat().st_size):
            assert process.poll() is None
            time.sleep(0.01)
        with pytest.raises(SystemExit):
            main(command)
        assert "another process is running" in capsys.readouterr().err
    finally:
        process.send_signal(number)
    errors = process.communicate(timeout=120)[1]  # the pipe ends when the workers have gone too
    assert "Traceback" not in errors
    assert process.returncode == (-number if number == signal.SIGKILL else 128 + number)

    # The 5,000 runs were only there to outlast the wait.
    runs = lines.read_bytes().count(b"\n") + 4
    for folder in (killed, whole):
        experiments.run(
            folder, "cs,msacs", functions=[11], dim=10, runs=runs, budget=1e5, workers=1
        )
    for name in ("experiment.json", "runs.jsonl"):
        assert (killed / name).read_bytes() == (whole / name).read_bytes()


@pytest.mark.parametrize("missing", ["scipy", "matplotlib"])
def test_runs_are_kept_without_the_report_extra(tmp_path, missing):
    program = f"import sys; sys.modules[{missing!r}] = None; from cuckoopt._cli import main; main()"
    arguments = ["bench", *SMALL, "--functions=1", "--workers=1", "--out", os.fspath(tmp_path)]
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "cuckoopt[report]" in done.stderr.splitlines()[-1]
    assert "mean error" in done.stdout
    assert (tmp_path / "summary.csv").read_text().count("\n") == 3
    assert (tmp_path / "ranks.csv").exists() == (missing != "scipy")
    assert len(experiments.load(tmp_path).errors("gfcs", 1)) == 2


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("--functions=5-1", "'5-1'"),
        ("--functions=1-99999999999", "range"),
        ("--functions=0-3", "1 to 28"),
        ("--methods=pso", "pso"),
        ("--methods=msscs:variant=1", "variant"),
        ("--methods=cs:pa=high", "pa"),
        ("--methods=msscs:variant=sl,pa=0.3", "'pa=0.3' is not a method"),
        ("--runs=-1", "runs"),
        ("--workers=9999", "workers"),
        ("--suite=cec2014", "cec2014"),
        ("--dim=2,7", "dimensions"),
        ("--instances=1-3", "only the suite bbob"),
        ("--threshold=-1", "from 0 up"),
        ("--methods=idea.py", "FILE.py:NAME"),
        ("--methods=absent.py:Mine", "absent.py"),
        (f"--methods={__file__}:Mine", "defines no Mine"),
        (f"--methods={__file__}:SMALL", "a method is"),
        (f"--problems={__file__}:main", "needs bounds"),
        (f"--out={__file__}", "test_bench.py"),
        ("--out=", "needs a name"),
    ],
)
def test_a_mistake_is_one_line(tmp_path, capsys, argument, cause):
    with pytest.raises(SystemExit, match="2"):
        main(["bench", *SMALL, f"--out={tmp_path / 'out'}", argument])
    output = capsys.readouterr()
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert cause in output.err
    assert not (tmp_path / "out").exists()
