"""The report's HTML page, which needs no other file."""

import base64
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from html import escape
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np

from cuckoopt.experiments import _plots
from cuckoopt.experiments._folder import Record
from cuckoopt.experiments._plan import Plan
from cuckoopt.experiments._published import AGREES, DISAGREES, NOT_COMPARABLE
from cuckoopt.experiments._statistics import SIGNIFICANCE, Statistics
from cuckoopt.experiments._suites import SUCCESS_BELOW
from cuckoopt.experiments._summary import Summary, agreement, zeroed

Groups: TypeAlias = Mapping[str, Mapping[int, Sequence[Record]]]

_CSS = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 72rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
p, ul { max-width: 48rem }
nav a { margin-right: 1rem }
img { max-width: 100% }
.scroll { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .5rem; text-align: right; white-space: nowrap }
th[scope=row], thead th:first-child, .text { text-align: left }
thead th { background: #f2f2f2; white-space: normal; vertical-align: bottom }
tbody { border-bottom: 1px solid #ddd }
.least { font-weight: 700 }
.miss { background: #fde3d3 }
.key { position: sticky; top: 0; background: #fff; padding: .4rem 0; line-height: 0 }
.panels { display: grid; grid-template-columns: repeat(auto-fill, minmax(16rem, 1fr)) }
figure { margin: .4rem 0 }
figcaption { font-weight: 600; text-align: center }
figure img { width: 100% }
"""


def render(plan: Plan, groups: Groups, rows: list[Summary], statistics: Statistics) -> str:
    dims = ", ".join(map(str, sorted({task.dim for task in plan.tasks.values()})))
    title = f"{'CEC2013' if plan.suite == 'cec2013' else 'The classic functions'}, D = {dims}"
    with _plots.report_style():
        sections = {
            "Published figures": "\n".join(_agreement(plan, rows)),
            "Ranks and tests": "\n".join(_tests(statistics)),
            "Errors": "\n".join(_errors(plan, rows)),
            "Convergence": "\n".join(_convergence(plan, groups)),
            "Strategies": "\n".join(_strategies(groups)),
        }
    sections = {name: body for name, body in sections.items() if body}
    links = [f'<a href="#{name.split()[0].lower()}">{name}</a>' for name in sections]
    bodies = [f'<h2 id="{n.split()[0].lower()}">{n}</h2>\n{body}' for n, body in sections.items()]
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<link rel="icon" href="data:,">\n<title>{title}</title>\n<style>{_CSS}</style>',
            f"</head>\n<body>\n<h1>{title}</h1>",
            *_protocol(plan, sum(row.runs for row in rows)),
            f"<nav>{' '.join(links)}</nav>",
            *bodies,
            "</body>\n</html>\n",
        ]
    )


def _protocol(plan: Plan, finished: int) -> Iterator[str]:
    budgets = " or ".join(f"{b:,}" for b in sorted({task.budget for task in plan.tasks.values()}))
    methods = [
        label if entry.recipe.removeprefix("callable ") == label else f"{label} ({entry.recipe})"
        for label, entry in plan.entries.items()
    ]
    yield _paragraph(
        f"Methods: {', '.join(methods)}. Functions: {len(plan.tasks)}. Runs on each: {plan.runs}. "
        f"Evaluations in a run: {budgets}. Seed: {plan.seed}."
    )
    if finished < plan.size:
        yield f'<p class="miss">Only {finished:,} of the {plan.size:,} runs are finished.</p>'


def _agreement(plan: Plan, rows: list[Summary]) -> Iterator[str]:
    if sentences := agreement(rows):
        yield f"<ul>{''.join(f'<li>{escape(sentence)}</li>' for sentence in sentences)}</ul>"
        sources = dict.fromkeys(f"{row.source} for {row.method}" for row in rows if row.source)
        yield _paragraph(
            "Two means agree when they differ by no more than both standard deviations plus 0.5% "
            f"of the paper's mean plus 1e-8. Sources: {'; '.join(sources)}."
        )
    if loose := [f"{row.method} on f{row.function}" for row in rows if _agrees_loosely(row)]:
        yield _paragraph(
            "That rule is loose where runs vary widely. These agree, but their success rates are "
            f"more than 20 points from the paper's: {', '.join(loose)}."
        )
    if any(row.verdict == NOT_COMPARABLE for row in rows):
        yield _paragraph(
            "The papers' 1e10 on f3 is false, and is left out. They print it for every cuckoo "
            "variant, with no spread. Yang's program starts each nest at that value, which would "
            "explain it: a nest stays where it is until a candidate gets under 1e10."
        )
    if plan.suite == "classic" and any(row.verdict == DISAGREES for row in rows):
        yield _paragraph(
            "Some of this paper's rows can't be reproduced, such as its errors of exactly 0 for "
            "plain CS on f4, f5 and f9. It also did not publish its shifts, so ours differ."
        )
    if unmatched := [m for m in plan.entries if not any(r.source for r in rows if r.method == m)]:
        protocols = {
            "cec2013": "cs, gfcs and msscs at D = 30 and 50, and msscs's variants at D = 30, with "
            "their default options and 1,000,025 evaluations",
            "classic": "cs:population=50 and msacs, at the default dimensions and on f1 to f10 at "
            "D = 30, with the default budget",
        }
        yield _paragraph(
            f"No paper's figures apply to {', '.join(unmatched)} here. There are figures for "
            f"{protocols[plan.suite]}."
        )


def _agrees_loosely(row: Summary) -> bool:
    published = row.paper_success_rate
    return (
        row.verdict == AGREES and published is not None and abs(row.success_rate - published) > 0.2
    )


def _tests(statistics: Statistics) -> Iterator[str]:
    if not statistics.comparisons:
        return
    p = statistics.friedman_p
    yield _paragraph(
        "Methods are ranked on each function by mean error, and 1 is best. Tied methods share the "
        "mean of their ranks in the table, and the best of their places in the picture."
        + ("" if p is None else f" Friedman's test that all are alike gives p = {p:.2g}.")
    )
    ranked = sorted(statistics.mean_ranks.items(), key=lambda pair: pair[1])
    yield _table(["Method", "Friedman rank"], [[_row(m, [_cell(f"{r:.2f}")]) for m, r in ranked]])
    histogram = _plots.rank_histogram({method: statistics.places[method] for method, _ in ranked})
    yield _image(histogram, "How often each method takes each place")
    yield _paragraph(
        "+/-/≈ counts the functions on which the method is better than its rival, worse, or not "
        f"told apart by Wilcoxon's rank-sum test (two-sided, at {SIGNIFICANCE}), which needs at "
        "least four runs. The signed-rank test compares their mean errors over all functions; R+ "
        "favours the method."
    )
    blocks = []
    for method, own in groupby(statistics.comparisons, lambda pair: pair.method):
        pairs = []
        for pair in own:
            counts = f"{pair.better}/{pair.worse}/{pair.similar}"
            figures = [counts, f"{pair.r_plus:g}", f"{pair.r_minus:g}", f"{pair.signed_rank_p:.2g}"]
            pairs.append(_row(method, [_cell(pair.rival, "text"), *map(_cell, figures)]))
        blocks.append(pairs)
    yield _table(["Method", "Rival", "+/-/≈", "R+", "R-", "Signed-rank p"], blocks)


def _errors(plan: Plan, rows: list[Summary]) -> Iterator[str]:
    threshold = f"{SUCCESS_BELOW[plan.suite]:.0e}".replace("e-0", "e-")
    yield _paragraph(
        "An error is a run's best value less the optimum, and counts as 0 under 1e-8. A success "
        f"is an error under {threshold}. The least mean on each function is bold."
    )
    columns = {"mean": "Mean", "std": "Std", "best": "Best", "median": "Median", "worst": "Worst"}
    columns |= {"success_rate": "Success", "paper_mean": "Paper's mean", "paper_std": "Paper's std"}
    columns |= {"paper_success_rate": "Paper's success", "verdict": "Verdict"}
    columns = {
        c: name for c, name in columns.items() if any(getattr(r, c) is not None for r in rows)
    }
    blocks = []
    for function, group in groupby(rows, lambda row: row.function):
        own = list(group)
        least = min(row.mean for row in own)
        block: list[str] = []
        for row in own:
            kinds = {"mean": "least" if row.mean == least else ""}
            kinds["verdict"] = "text miss" if row.verdict == DISAGREES else "text"
            cells = [_cell(row.method, "text"), _cell(str(row.runs))]
            cells += [_cell(_figure(c, getattr(row, c)), kinds.get(c, "")) for c in columns]
            block.append(_row("" if block else _name(plan, function), cells))
        blocks.append(block)
    yield _table(["Function", "Method", "Runs", *columns.values()], blocks)


def _convergence(plan: Plan, groups: Groups) -> Iterator[str]:
    panels = {}
    for function in plan.tasks:
        curves = {
            index: zeroed(np.array([record.errors for record in own[function]])).mean(axis=0)
            for index, own in enumerate(groups.values())
            if function in own
        }
        if curves:
            panels[_name(plan, function)] = curves
    if panels:
        yield _paragraph(
            "The mean of the best error so far, on a log scale that stops at 1e-8, against the "
            "share of the budget that is spent."
        )
        yield _panels("Convergence", list(groups), _plots.draw_curves, panels)


def _strategies(groups: Groups) -> Iterator[str]:
    for method, own in groups.items():
        panels = {}
        for function, records in own.items():
            if tables := [r.probabilities for r in records if r.probabilities is not None]:
                panels[f"f{function}"] = np.mean(tables, axis=0)
        if panels:
            yield _paragraph(
                f"The probability with which {method} draws each of its five strategies, as a mean "
                "over the runs, against the share of the budget that is spent."
            )
            names = [f"{n}: {name}" for n, name in enumerate(_plots.STRATEGY_NAMES, 1)]
            yield _panels("Strategy probabilities", names, _plots.draw_probabilities, panels)


def _name(plan: Plan, function: int) -> str:
    mixed = len({task.dim for task in plan.tasks.values()}) > 1
    return f"f{function}, D = {plan.tasks[function].dim}" if mixed else f"f{function}"


def _figure(column: str, value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if column.endswith("rate"):
        return f"{100 * value:.3g}%"
    return f"{value:.2e}" if value else "0"


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _cell(text: str, kind: str = "") -> str:
    return f'<td class="{kind}">{escape(text)}</td>' if kind else f"<td>{escape(text)}</td>"


def _row(heading: str, cells: Iterable[str]) -> str:
    return f'<tr><th scope="row">{escape(heading)}</th>{"".join(cells)}</tr>\n'


def _table(header: Iterable[str], blocks: Iterable[Iterable[str]]) -> str:
    words = {"Method", "Rival", "Verdict"}
    names = [f'<th class="text">{n}</th>' if n in words else f"<th>{n}</th>" for n in header]
    head = f"<thead><tr>{''.join(names)}</tr></thead>"
    body = "".join(f"<tbody>{''.join(block)}</tbody>" for block in blocks)
    return f'<div class="scroll"><table>{head}\n{body}</table></div>'


def _image(svg: bytes, description: str) -> str:
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    return f'<img alt="{escape(description)}" src="{source}">'


def _panels(
    subject: str, labels: Sequence[str], draw: Callable[[Any, Any], None], panels: Mapping[str, Any]
) -> str:
    key = _image(_plots.legend(labels), f"Legend: {', '.join(labels)}")
    figures = "\n".join(
        f"<figure><figcaption>{name}</figcaption>{_image(svg, f'{subject} on {name}')}</figure>"
        for name, svg in zip(panels, _plots.panels(draw, panels.values()), strict=True)
    )
    return f'<div><div class="key">{key}</div>\n<div class="panels">{figures}</div></div>'
