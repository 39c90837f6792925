import base64
import csv
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

from cuckoopt import experiments

LABEL = '=_<script>$\\frac{"鳥,'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.pictures = set(), [], {}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        attributes = dict(attributes)
        assert re.match("#|data:", attributes.get("src") or attributes.get("href") or "#")
        if tag == "img":
            svg = ElementTree.fromstring(base64.b64decode(attributes["src"].partition(",")[2]))
            self.pictures[attributes["alt"]] = {text.strip() for text in svg.itertext()}

    def handle_data(self, data):
        self.texts.append(data)


def table(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def origin(problem, budget, seed):
    problem(np.zeros(problem.dim))


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    methods = {"cs": "cs:population=50", "msacs": "msacs", LABEL: origin}
    results = experiments.run(folder, methods, suite="classic", functions=[4, 8], runs=5, workers=1)
    assert results.report() == folder / "report.html"
    return folder, results


def test_the_tables_hold_the_results(reported):
    folder, results = reported
    runs = [r for r in table(folder / "runs.csv") if (r["method"], r["function"]) == ("cs", "8")]
    marks, curves = results.curves("cs", 8)
    for percent in (1, *range(10, 101, 10)):
        (column,) = np.flatnonzero(marks == 100_050 * percent // 100)
        assert [float(run[f"error_at_{percent}%"]) for run in runs] == curves[:, column].tolist()

    row = table(folder / "summary.csv")[3]
    assert float(row["mean"]) == curves[:, -1].mean() == results.summary()[3]["mean"]
    assert (row["paper_mean"], row["source"]) == ("7.5", "Gao et al. 2019, Table 3")
    assert [row["mean_rank"] for row in table(folder / "ranks.csv")] == ["2.0", "1.0", "3.0"]
    assert [row["better"] for row in table(folder / "comparisons.csv")] == list("022200")
    assert len(table(folder / "rank_sums.csv")) == 12


def test_the_page_has_every_picture_and_verdict(reported):
    page = Page(reported[0] / "report.html")
    kinds, functions = (
        ("Convergence", "Strategy probabilities"),
        ("f4 Schwefel 1.2", "f8 Rastrigin"),
    )
    panels = [f"{kind} on {function}" for kind in kinds for function in functions]
    assert {*panels, "How often each method takes each place"} <= page.pictures.keys()
    assert {"agrees", "disagrees", "7.50e+00", "2/0/0"} <= set(page.texts)


def test_each_pair_is_listed_once_with_the_better_method_first(reported):
    texts = [text for text in Page(reported[0] / "report.html").texts if text.strip()]
    counts = [i for i, text in enumerate(texts) if re.fullmatch(r"\d+/\d+/\d+", text)]
    assert [texts[i - 2 : i] for i in counts] == [["msacs", "cs"], ["msacs", LABEL], ["cs", LABEL]]


def test_a_section_with_nothing_to_say_is_left_out(tmp_path):
    results = experiments.run(tmp_path, "cs", functions=[11], dim=2, runs=2, budget=50, workers=1)
    assert re.findall(r"<h2.*>(.*)</h2>", results.report().read_text("utf-8")) == [
        "Errors",
        "Convergence",
    ]
    (tmp_path / "runs.jsonl").write_text("")
    assert "<h2" not in experiments.load(tmp_path).report().read_text("utf-8")


def test_the_page_owns_up_to_a_loose_agreement(tmp_path):
    # The paper's runs succeed 23% of the time, and ours always.
    results = experiments.run(tmp_path, "msacs", suite="classic", functions=[13], runs=2, workers=1)
    assert "from the paper's: msacs on f13." in "".join(Page(results.report()).texts)


def test_a_label_stays_text(reported):
    page = Page(reported[0] / "report.html")
    assert "script" not in page.tags
    assert LABEL in page.texts
    assert sum(LABEL in texts for texts in page.pictures.values()) == 2
    assert table(reported[0] / "summary.csv")[2]["method"] == f"'{LABEL}"


def test_the_same_results_give_the_same_page(reported):
    first = (reported[0] / "report.html").read_bytes()
    assert experiments.load(reported[0]).report().read_bytes() == first


@pytest.mark.parametrize("kept", [0, 1, 3])
def test_a_part_is_reported_as_one(tmp_path, kept):
    def lost(problem, budget, seed):
        problem([np.nan] * 2)

    experiments.run(tmp_path, [lost, "cs"], functions=[1, 2], dim=2, runs=2, budget=1, workers=1)
    path = tmp_path / "runs.jsonl"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:kept]))
    results = experiments.load(tmp_path)
    assert f"Only {kept} of the 8 runs are finished." in Page(results.report()).texts
    assert results.errors("lost", 2).tolist() == [np.inf] * (kept == 3)


def test_unknown_names_are_refused(reported):
    with pytest.raises(ValueError, match="the methods are"):
        reported[1].errors("gfcs", 4)
    with pytest.raises(ValueError, match=r"the functions are \[4, 8\]"):
        reported[1].errors("cs", 5)
