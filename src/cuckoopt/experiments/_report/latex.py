"""The report's LaTeX: tables that need only booktabs, and a document that shows them all."""

import math
from collections.abc import Iterable, Sequence

from cuckoopt.experiments._report.sections import Section, mean_seconds
from cuckoopt.experiments._report.tex_text import tex_text
from cuckoopt.experiments._statistics import BETTER, SIGNIFICANCE, SIMILAR, WORSE, RankSum

Row = Sequence[str]

_SIGNS = {BETTER: "+", WORSE: "-", SIMILAR: r"\approx"}
_COUNTS = r"$+/-/{\approx}$"
_ABSENT = "--"
_CAPTIONS = {
    "errors": "Mean and standard deviation of the final errors, with the least mean in bold. "
    r"A sign says that the last method is better ($+$) or worse ($-$) than the marked one, or not "
    rf"told apart ($\approx$), by Wilcoxon's rank-sum test at {SIGNIFICANCE}. "
    "A sign in brackets does not hold after Holm's correction for the number of functions.",
    "tests": "Wilcoxon's signed-rank test of the mean errors. $R^+$ favours the method in the "
    "heading, and Holm's correction is for all pairs of methods.",
    "times": "Mean seconds for a run.",
    "convergence": "The mean of the best error so far.",
    "boxplots": "The final errors.",
    "ecdf": "The share of error targets reached, over all functions and runs.",
    "critical_difference": "Mean ranks. A bar joins methods that Nemenyi's test does not tell "
    f"apart at {SIGNIFICANCE}.",
}
_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs}
\usepackage{graphicx}
% Shrinks what would not fit the page.
\newsavebox{\content}
\newcommand{\fitted}[1]{%
  \sbox{\content}{#1}%
  \ifdim\wd\content>\linewidth
    \sbox{\content}{\resizebox{\linewidth}{!}{\usebox{\content}}}\fi
  \ifdim\dimexpr\ht\content+\dp\content\relax>0.88\textheight
    \sbox{\content}{\resizebox*{!}{0.88\textheight}{\usebox{\content}}}\fi
  \usebox{\content}}
\setlength{\belowcaptionskip}{6pt}
\begin{document}
"""


def tables(section: Section, control: str) -> dict[str, bytes]:
    """By file name. The control method's column is the last."""
    methods = sorted(section.groups, key=lambda method: method == control)
    found = {"errors": _errors(section, methods)}
    if section.statistics.comparisons:
        found["tests"] = _tests(section, methods[-1])
    if any(mean_seconds(runs) for own in section.groups.values() for runs in own.values()):
        found["times"] = _times(section, methods)
    return {f"{name}.tex": text.encode() for name, text in found.items()}


def document(files: Iterable[str]) -> bytes:
    floats = []
    for file in files:
        stem, _, suffix = file.partition(".")
        name, _, dim = stem.partition("-d")
        caption = rf"\caption{{{f'$D = {dim}$. ' if dim else ''}{_CAPTIONS[name]}}}"
        if suffix == "tex":
            kind, body = "table", [caption, rf"\fitted{{\input{{{stem}}}}}"]
        else:
            kind, body = "figure", [rf"\fitted{{\includegraphics{{{file}}}}}", caption]
        if name == "errors":
            floats.append(r"\clearpage")
        floats += [rf"\begin{{{kind}}}[htbp]\centering", *body, rf"\end{{{kind}}}"]
    return (_PREAMBLE + "\n".join([*floats, r"\end{document}", ""])).encode()


def _errors(section: Section, methods: list[str]) -> str:
    found, control = section.statistics, methods[-1]
    tests = {
        (test.rival, test.function): test for test in found.rank_sums if test.method == control
    }
    body = []
    for task in section.tasks:
        rows = [section.summaries.get((method, task.key)) for method in methods]
        least = min(row.mean for row in rows if row)
        means = [
            _number(row.mean, bold=row.mean == least) + _sign(tests.get((row.method, row.function)))
            if row
            else _ABSENT
            for row in rows
        ]
        spreads = [_ABSENT if row is None or row.std is None else _number(row.std) for row in rows]
        body += [[tex_text(task.label), "Mean", *means], ["", "Std", *spreads]]
    foot = []
    if found.comparisons:
        pairs = {pair.rival: pair for pair in found.comparisons if pair.method == control}
        own = [pairs[method] for method in methods[:-1]]
        best = min(found.mean_ranks.values())
        ranks = (found.mean_ranks[method] for method in methods)
        holm = (f"{p.better_holm}/{p.worse_holm}/{p.similar_holm}" for p in own)
        foot = [
            [_COUNTS, "", *(f"{p.better}/{p.worse}/{p.similar}" for p in own), ""],
            [_COUNTS, "Holm", *holm, ""],
            ["Mean rank", "", *(_bold(f"{rank:.2f}", rank == best) for rank in ranks)],
        ]
    return _tabular("l" * (2 + len(methods)), ["Function", "", *map(tex_text, methods)], body, foot)


def _tests(section: Section, control: str) -> str:
    body = [
        [
            tex_text(pair.rival),
            *(f"{ranks:.1f}" for ranks in (pair.r_plus, pair.r_minus)),
            *map(_p_value, (pair.signed_rank_p, pair.signed_rank_p_holm)),
            "Yes" if pair.signed_rank_p_holm < SIGNIFICANCE else "No",
        ]
        for pair in section.statistics.comparisons
        if pair.method == control
    ]
    header = [f"{tex_text(control)} against", "$R^+$", "$R^-$", "$p$", "Holm's $p$", "Significant"]
    return _tabular("lrrrrl", header, body, [])


def _times(section: Section, methods: list[str]) -> str:
    seconds = [
        [mean_seconds(section.groups[method].get(task.key, [])) for method in methods]
        for task in section.tasks
    ]
    totals = [None if None in own else sum(own) for own in zip(*seconds, strict=True)]
    names = [*(tex_text(task.label) for task in section.tasks), "Total"]
    *body, foot = (
        [name, *(_ABSENT if each is None else _number(each) for each in row)]
        for name, row in zip(names, [*seconds, totals], strict=True)
    )
    return _tabular("l" * (1 + len(methods)), ["Function", *map(tex_text, methods)], body, [foot])


def _tabular(columns: str, header: Row, body: Sequence[Row], foot: Sequence[Row]) -> str:
    blocks = (
        "".join(" & ".join(row) + " \\\\\n" for row in block)
        for block in ([header], body, foot)
        if block
    )
    rows = "\\midrule\n".join(blocks)
    return f"\\begin{{tabular}}{{{columns}}}\n\\toprule\n{rows}\\bottomrule\n\\end{{tabular}}%\n"


def _number(value: float, bold: bool = False) -> str:
    if not math.isfinite(value):
        return r"$\infty$"
    return _bold(f"{value:.2E}".replace("-", "$-$"), bold)


def _bold(text: str, is_bold: bool) -> str:
    return rf"\textbf{{{text}}}" if is_bold else text


def _p_value(p: float) -> str:
    return f"{p:.4f}" if p >= 1e-3 else _number(p)


def _sign(test: RankSum | None) -> str:
    if test is None:
        return ""
    sign = _SIGNS[test.outcome]
    return f" ${sign}$" if test.outcome == test.outcome_holm else f" $({sign})$"
