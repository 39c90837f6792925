"""The report's LaTeX tables and PDF figures."""

import csv
import os
import shutil
import subprocess

import numpy as np
import pytest

from cuckoopt import experiments
from cuckoopt.experiments._report.figures import alike_spans, reached_shares
from cuckoopt.experiments._report.latex import tex_text

LABEL = r"[*R&D #1 50% $x^2$ \input{a_b}} ~ <a|b> -- (μ,Λ) é 鳥"


def at(*errors):
    """A method whose k-th run ends with the k-th error."""
    runs = {}

    def visit(problem, budget, seed):
        key = problem.name, problem.dim
        runs[key] = runs.get(key, -1) + 1
        problem([errors[runs[key]]] + [0] * (problem.dim - 1))

    return visit


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    problems = {
        "up": experiments.Problem(lambda x: x[0], (0, 10), optimum_value=0),
        LABEL: experiments.Problem(lambda x: 10 - x[0], (0, 10), optimum_value=0),
    }
    methods = {"ours": at(1, 2, 3, 4), LABEL: at(5, 6, 7, 8), "near": at(0, 2.5, 3.5, 6)}
    results = experiments.run(
        folder, methods, problems=problems, dim=[1, 2], runs=4, budget=10, workers=1, progress=False
    )
    (folder / "errors.tex").write_text("from before the second dimension")
    results.report(control="ours")
    return folder, results


def cells(path):
    rows = (line for line in path.read_text().splitlines() if line.endswith(r" \\"))
    return [row.removesuffix(r" \\").split(" & ") for row in rows]


def test_the_table_of_errors_is_in_the_papers_style(reported):
    # Four runs that are all apart give p = 2/70, which two functions double to over 0.05.
    assert cells(reported[0] / "errors-d1.tex") == [
        ["Function", "", tex_text(LABEL), "{near}", "{ours}"],
        ["{up}", "Mean", "6.50E+00 $(+)$", r"3.00E+00 $\approx$", r"\textbf{2.50E+00}"],
        ["", "Std", "1.29E+00", "2.48E+00", "1.29E+00"],
        [tex_text(LABEL), "Mean", r"\textbf{3.50E+00} $(-)$", r"7.00E+00 $\approx$", "7.50E+00"],
        ["", "Std", "1.29E+00", "2.48E+00", "1.29E+00"],
        [r"$+/-/{\approx}$", "", "1/1/0", "0/0/2", ""],
        [r"$+/-/{\approx}$", "Holm", "0/0/2", "0/0/2", ""],
        ["Mean rank", "", *[r"\textbf{2.00}"] * 3],
    ]
    assert cells(reported[0] / "tests-d1.tex")[2] == [
        "{near}",
        "1.5",
        "1.5",
        "1.0000",
        "1.0000",
        "No",
    ]


def test_each_dimension_has_its_tables_and_vector_figures(reported):
    folder, _ = reported
    tables = {f"{name}-d{dim}.tex" for name in ("errors", "tests", "times") for dim in (1, 2)}
    assert {path.name for path in folder.glob("*.tex")} == {"tables.tex", *tables}
    for name in ("convergence", "boxplots", "ecdf", "critical_difference"):
        data = (folder / f"{name}-d2.pdf").read_bytes()
        assert data.startswith(b"%PDF")
        assert b"/Subtype /Image" not in data
        assert b"/Type3" not in data
    ranks = csv.DictReader((folder / "ranks.csv").read_text("utf-8").splitlines())
    assert [row["dim"] for row in ranks] == list("111222")


def test_run_times_are_reported(reported):
    folder, results = reported
    rows = csv.DictReader((folder / "times.csv").read_text("utf-8").splitlines())
    own = [r for r in rows if (r["method"], r["function"], r["dim"]) == ("ours", "up", "2")]
    seconds = results.times("ours", "up", dim=2)
    assert [float(row["seconds"]) for row in own] == seconds.tolist()
    assert seconds.min() > 0
    printed = cells(folder / "times-d2.tex")[1][-1].replace("$-$", "-")
    assert float(printed) == pytest.approx(seconds.mean(), rel=0.01)


def test_the_ecdf_counts_targets(reported):
    _, results = reported
    efforts, shares = reached_shares([row for row in results._rows(0.01) if row.task.dim == 2])
    targets = [10 ** (2 - step / 5) for step in range(21)]
    reached = [error <= target for error in (1, 2, 3, 4, 9, 8, 7, 6) for target in targets]
    assert (efforts[-1], shares["ours"][-1]) == pytest.approx((10 / 2, np.mean(reached)))


def test_bars_join_the_longest_stretches_of_alike_ranks():
    assert alike_spans([1, 1.5, 2, 2.4, 4, 6, 6], 1) == [(1, 2), (1.5, 2.4), (6, 6)]


def test_tex_compiles_the_tables_and_prints_a_label_as_text(reported):
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        give_up = pytest.fail if os.environ.get("CUCKOOPT_REQUIRE_SOLVERS") else pytest.skip
        give_up("pdflatex or pdftotext is not installed")
    folder, _ = reported
    every_character = "".join(filter(str.isprintable, map(chr, range(0x2300))))
    probe = "\n\n".join(tex_text(every_character[i : i + 9]) for i in range(0, 9000, 9))
    document = (folder / "tables.tex").read_text()
    (folder / "probe.ltx").write_text(
        document.replace(r"\end{document}", probe + r"\end{document}")
    )
    subprocess.run(["pdflatex", "-halt-on-error", "probe.ltx"], cwd=folder, check=True, input=b"")
    assert "Missing character" not in (folder / "probe.log").read_text("latin-1")
    done = subprocess.run(["pdftotext", "-l", "1", folder / "probe.pdf", "-"], capture_output=True)
    text = "".join(done.stdout.decode().split())
    for piece in ("[*R&D#150%", r"\input{a", "b}}", "<a|b>--(", "[U+9CE5]"):
        assert piece in text
