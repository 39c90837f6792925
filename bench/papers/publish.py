"""Writes the compact results, and the tables and the picture of docs/reproduction.md."""

import csv
import re
from pathlib import Path

from picture import draw

from cuckoopt.experiments import Results

HERE = Path(__file__).parent
DOCS = HERE.parents[1] / "docs"

CS_50 = "cs:population=50"

# What is known of each disagreement's cause, by experiment, method and function. The names are
# those of the page's list of causes.
CAUSES = {
    ("cec2013-d50", "gfcs", 4): "reading",
    **{(name, CS_50, f): "printed zero" for name in ("classic", "classic-d30") for f in (4, 5, 9)},
    ("classic", CS_50, 10): "1e10",
    **{("classic-d30", CS_50, f): "same at both sizes" for f in (2, 3)},
}


def publish(results: dict[str, Results], planned_runs: dict[str, int]) -> None:
    rows = {name: own.summary() for name, own in results.items()}
    for name, own in results.items():
        keep(name, own)
    tables = {
        "agreement": agreement(rows, planned_runs),
        "msacs": msacs_successes(rows),
        "disagreements": disagreements(rows),
        "f3": false_ceiling(rows),
        "ranks": ranks(results["cec2013-d30"]._folder),
    }
    page = DOCS / "reproduction.md"
    text = page.read_text(encoding="utf-8")
    for name, lines in tables.items():
        start, end = f"<!-- {name}: written by bench/papers -->\n", "<!-- end -->"
        before, after = text.split(start)
        text = f"{before}{start}{markdown(lines)}{after[after.index(end) :]}"
    page.write_text(text, encoding="utf-8")
    draw(results["cec2013-d30"], DOCS / "reproduction.png")


def keep(name, results):
    """The summary, and each run's final error, to six digits."""
    with (HERE / f"{name}.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for number, row in enumerate(results.summary()):
            errors = results.errors(row["method"], row["function"])
            row["errors"] = " ".join(f"{error:.6g}" for error in errors)
            if number == 0:
                writer.writerow(row)
            writer.writerow(f"{v:.6g}" if isinstance(v, float) else v for v in row.values())


def agreement(rows, planned_runs):
    yield "Results", "Method", "Runs", "Published in", "Agrees on"
    for name, summary in rows.items():
        for method in dict.fromkeys(row["method"] for row in summary):
            own = [row for row in summary if row["method"] == method]
            runs = min(row["runs"] for row in own)
            verdicts = [row["verdict"] for row in own]
            agreed, missed = verdicts.count("agrees"), verdicts.count("disagrees")
            yield (
                f"[{name}](../bench/papers/{name}.csv)",
                f"`{method}`",
                f"{runs}" if runs == planned_runs[name] else f"{runs} of {planned_runs[name]}",
                next(iter({row["source"].partition(",")[0] for row in own if row["source"]}), ""),
                f"{agreed} of {agreed + missed}" if agreed + missed else "no figures to compare",
            )


def msacs_successes(rows):
    yield "Function", "D", "Success", "Paper's", "Mean error", "Paper's"
    for row in (*rows.get("classic", []), *rows.get("classic-d30", [])):
        gap = abs(row["success_rate"] - row["paper_success_rate"])
        if row["method"] == "msacs" and round(gap, 2) >= 0.05:
            rates = (f"{row[key]:.0%}" for key in ("success_rate", "paper_success_rate"))
            means = (figure(row[key]) for key in ("mean", "paper_mean"))
            yield f"f{row['function']}", row["dim"], *rates, *means


def disagreements(rows):
    yield "Results", "Method", "Function", "Ours", "Paper's", "Cause"
    for name, summary in rows.items():
        for row in sorted(summary, key=lambda row: row["method"]):
            if row["verdict"] == "disagrees" and name != "ablations":
                method, function = row["method"], row["function"]
                yield (
                    name,
                    f"`{method}`",
                    f"f{function}",
                    figure(row["mean"], row["std"]),
                    figure(row["paper_mean"], row["paper_std"]),
                    CAUSES.get((name, method, function), "not known"),
                )


def false_ceiling(rows):
    yield "Method", "D", "Median error", "Worst error"
    for name in ("cec2013-d30", "cec2013-d50"):
        for row in rows.get(name, []):
            if row["verdict"] == "not comparable":
                yield f"`{row['method']}`", row["dim"], figure(row["median"]), figure(row["worst"])


def ranks(folder):
    def read(name):
        return list(csv.DictReader((folder / name).read_text(encoding="utf-8").splitlines()))

    ranked = sorted(read("ranks.csv"), key=lambda row: float(row["mean_rank"]))
    methods = [row["method"] for row in ranked]
    counts = {
        (row["method"], row["rival"]): "{better}/{worse}/{similar}".format(**row)
        for row in read("comparisons.csv")
    }
    yield "Method", "Friedman rank", *(f"against `{rival}`" for rival in methods)
    for method, row in zip(methods, ranked, strict=True):
        against = (counts.get((method, rival), "") for rival in methods)
        yield f"`{method}`", f"{float(row['mean_rank']):.2f}", *against


def figure(mean, std=None):
    return re.sub(r"e\+?(-?)0?", r"e\1", f"{mean:.3g}" + (f" ± {std:.2g}" if std else ""))


def markdown(lines):
    header, *body = (f"| {' | '.join(map(str, line))} |\n" for line in lines)
    return "".join(["\n", header, "|---" * header.count(" |") + "|\n", *body, "\n"])
