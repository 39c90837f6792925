"""Writes the compact results, and the tables and the picture of docs/reproduction.md."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import readings
import side_studies
from picture import draw
from side_studies import figure

from cuckoopt import experiments

HERE = Path(__file__).parent
DOCS = HERE.parents[1] / "docs"

CS_50 = "cs:population=50"

# What is known of each disagreement's cause, by experiment, method and function. The names are
# those of the page's list of causes.
CAUSES = {
    ("cec2013-d50", "gfcs", 4): "reading",
    ("cec2013-d30", "msscs", 2): "walk",
    **{(name, CS_50, f): "printed zero" for name in ("classic", "classic-d30") for f in (4, 5, 9)},
    ("classic", CS_50, 10): "1e10",
    **{("classic-d30", CS_50, f): "same at both sizes" for f in (2, 3)},
}
COMPARED = ("cec2013-d30", "classic", "classic-d30", "cec2013-d50", "ablations", "cec2013-d100")
TEXTS = ("method", "source", "verdict")


class Kept:
    """The results in this folder's CSV files."""

    def __init__(self):
        self.files = {path.stem: list(map(parse, read(path))) for path in HERE.glob("*.csv")}

    def rows(self, name, **wanted):
        return [row for row in self.files[name] if all(row[k] == v for k, v in wanted.items())]

    def most_runs(self, method, function, dim):
        wanted = {"method": method, "function": function, "dim": dim}
        found = (row for name in self.files for row in self.rows(name, **wanted))
        return max(found, key=lambda row: row["runs"])


def read(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def parse(row):
    def number(text):
        return int(text) if text.isdecimal() else float(text) if text else None

    errors = np.array(row.pop("errors").split(), dtype=float)
    return {k: v if k in TEXTS else number(v) for k, v in row.items()} | {"errors": errors}


def keep(name, folder):
    """Put the folder's summary and final errors, to six digits, into the rows of NAME.csv."""
    path, results = HERE / f"{name}.csv", experiments.load(folder)
    seconds = defaultdict(list)
    for run in read(folder / "times.csv") if name == "times" else []:
        seconds[identity(run)].append(float(run["cpu_seconds"]))
    rows = {identity(row): row for row in (read(path) if path.exists() else [])}
    for row in results.summary():
        errors = results.errors(row["method"], row["function"], row["dim"])
        row["errors"] = " ".join(f"{error:.6g}" for error in errors)
        if seconds:
            row["cpu_seconds"] = float(np.mean(seconds[identity(row)]))
        rows[identity(row)] = {k: f"{v:.6g}" if isinstance(v, float) else v for k, v in row.items()}
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, next(iter(rows.values())), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows.values())


def identity(row):
    return row["method"], int(row["function"]), int(row["dim"])


def publish(d30_folder):
    """The last table and the picture need more than is kept here: the folder of D=30."""
    kept = Kept()
    rows = {name: kept.files[name] for name in COMPARED}
    tables = {
        "agreement": agreement(rows),
        "msacs": msacs_successes(rows),
        "disagreements": disagreements(rows),
        "f3": false_ceiling(rows),
        "times": side_studies.times(kept),
        "signed ranks": side_studies.signed_ranks(kept),
        "ablation ranks": side_studies.ablation_ranks(kept),
        "references": side_studies.references(kept),
        "levy steps": side_studies.levy_steps(kept),
        "memory": side_studies.memory(kept),
        **{f"readings of {m}": side_studies.other_readings(kept, m) for m in readings.TRIALS},
    }
    if d30_folder and d30_folder.exists():
        tables["ranks"] = ranks(d30_folder)
        draw(experiments.load(d30_folder), DOCS / "images/reproduction.png")
    page = DOCS / "reproduction.md"
    text = page.read_text(encoding="utf-8")
    for name, lines in tables.items():
        start, end = f"<!-- {name}: written by bench/papers -->\n", "<!-- end -->"
        before, after = text.split(start)
        text = f"{before}{start}{markdown(lines)}{after[after.index(end) :]}"
    page.write_text(text, encoding="utf-8")


def agreement(rows):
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
                runs,
                next(iter({row["source"].partition(",")[0] for row in own if row["source"]}), ""),
                f"{agreed} of {agreed + missed}" if agreed + missed else "no figures to compare",
            )


def msacs_successes(rows):
    yield "Function", "D", "Success", "Paper's", "Mean error", "Paper's"
    for row in (*rows["classic"], *rows["classic-d30"]):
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
        for row in rows[name]:
            if row["verdict"] == "not comparable":
                yield f"`{row['method']}`", row["dim"], figure(row["median"]), figure(row["worst"])


def ranks(folder):
    ranked = sorted(read(folder / "ranks.csv"), key=lambda row: float(row["mean_rank"]))
    methods = [row["method"] for row in ranked]
    counts = {
        (row["method"], row["rival"]): "{better}/{worse}/{similar}".format(**row)
        for row in read(folder / "comparisons.csv")
    }
    yield "Method", "Friedman rank", *(f"against `{rival}`" for rival in methods)
    for method, row in zip(methods, ranked, strict=True):
        against = (counts.get((method, rival), "") for rival in methods)
        yield f"`{method}`", f"{float(row['mean_rank']):.2f}", *against


def markdown(lines):
    header, *body = (f"| {' | '.join(map(str, line))} |\n" for line in lines)
    return "".join(["\n", header, "|---" * header.count(" |") + "|\n", *body, "\n"])
