"""The report in Chromium."""

import json

import numpy as np
import pytest
import sample_trials
from selenium.webdriver import ActionChains
from selenium.webdriver.support.ui import Select

LAPTOP, PHONE = 1366, 375
CELLS = """
const names = [...document.querySelectorAll("#trials th")].map((th) => th.textContent);
const rows = [...document.querySelectorAll("#trials tbody tr")];
return rows.map((row) => row.cells[names.indexOf(arguments[0])].title);
"""
USED_BELOW = (sample_trials.constrained, sample_trials.many_failures, sample_trials.odd_names)
AFTER_TWO_FRAMES = "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))"


class Page:
    def __init__(self, browser, path, width=LAPTOP):
        self.browser, self.path = browser, path
        self.resize(width)
        for kind in ("browser", "performance"):
            browser.get_log(kind)  # which empties it
        browser.get(path.as_uri())

    def resize(self, width):
        metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def one(self, selector):
        return self.browser.find_element("css selector", selector)

    def column(self, name):
        return self.browser.execute_script(CELLS, name)

    def numbers(self, name):
        return [float(cell) for cell in self.column(name)]

    def sort_by(self, name):
        self.one(f"#trials th[title='{name}'] button").click()

    def brush(self, name, low, high):
        """Between two shares of the axis."""
        track = self.one(f".axis .name[title='{name}'] + .track")
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", track)
        start, end = (round(track.size["height"] * (0.5 - share)) for share in (low, high))
        mouse = ActionChains(self.browser, duration=0).move_to_element_with_offset(track, 0, start)
        mouse.click_and_hold().move_by_offset(0, end - start).release().perform()

    def lines(self):
        self.browser.execute_async_script(AFTER_TWO_FRAMES)
        return self.browser.execute_script(
            "return document.querySelectorAll('canvas')[1].toDataURL()"
        )

    def requests(self):
        events = [json.loads(e["message"])["message"] for e in self.browser.get_log("performance")]
        sent = [event for event in events if event["method"] == "Network.requestWillBeSent"]
        urls = {event["params"]["request"]["url"] for event in sent}
        return {url for url in urls if not url.startswith(("data:", "chrome:"))}


@pytest.fixture
def open_report(chromium, tmp_path):
    """Whatever a test does, the page must log nothing and ask for nothing."""
    pages = []

    def open_report(trials, width=LAPTOP):
        pages.append(Page(chromium, trials.report(tmp_path / "report.html"), width))
        return pages[-1]

    yield open_report
    assert chromium.get_log("browser") == []
    assert pages[-1].requests() == {pages[-1].path.as_uri()}


@pytest.mark.parametrize("kind", [k for k in sample_trials.KINDS if k not in USED_BELOW])
def test_each_kind_of_study_is_drawn_within_a_phone_s_width(open_report, kind):
    trials = kind()
    page = open_report(trials, PHONE)
    assert page.one("#answer").text
    assert len(page.all(".chart")) == len(page.all(".chart:has(.scatterlayer .trace)"))
    assert len(page.all("#trials tbody tr")) == min(20, len(trials))
    assert page.browser.execute_script("return document.documentElement.scrollWidth") <= PHONE


def test_sorting_and_paging(open_report):
    trials = sample_trials.constrained()
    page = open_report(trials)
    assert page.column("status")[0] == "best"
    stresses = sorted(trials["stress"])
    page.sort_by("stress")
    assert page.numbers("stress") == stresses[:20]
    page.sort_by("stress")
    page.all(".pager button")[1].click()
    assert page.numbers("stress") == stresses[::-1][20:40]


def test_brushes_select_the_lines_and_the_rows(open_report):
    trials = sample_trials.constrained()
    page = open_report(trials)
    every_line = page.lines()
    page.brush("width", 0.25, 0.75)
    page.brush("depth", 0.5, 0.9)
    width, depth = trials["width"], trials["depth"]
    beyond = np.maximum((abs(width - 24) - 8) / 32, (abs(depth - 90) - 20) / 100)
    pixel = 1 / page.one(".track").size["height"]  # which is as finely as a mouse can brush
    surely, perhaps = (set(trials["id"][beyond <= edge]) for edge in (-pixel, pixel))
    selected = int(page.one("#selection").text.split()[1])
    assert 0 < len(surely) <= selected <= len(perhaps) < len(trials)
    page.sort_by("id")
    shown = page.numbers("id")
    assert shown == sorted(shown)
    assert {number for number in surely if number <= shown[-1]} <= set(shown) <= perhaps
    assert page.lines() != every_line
    page.one("#clear").click()
    assert page.one(".position").text == f"1 to 20 of {len(trials)}"
    assert page.lines() == every_line


def test_failures_can_be_picked_out_and_placed(open_report):
    page = open_report(sample_trials.many_failures())
    for box in page.all("#kinds input:not([value=failed])"):
        box.click()
    assert set(page.column("status")) == {"failed"}
    Select(page.all("#failures select")[1]).select_by_visible_text("speed")
    assert page.one("#failures .xtitle").text == "speed"
    assert page.one("#failures .ytitle").text == "angle"


def test_a_crowded_chart_says_that_it_marks_a_sample(open_report):
    x = np.linspace(0, 1, 4000)
    page = open_report(sample_trials.added({"x": (0, 1)}, x, x))
    marks = page.browser.execute_script("return document.querySelector('.chart').data[0].x.length")
    assert marks < 2000
    assert f"feasible (a sample of {marks:,})" in page.one("#progress .legend").text
    assert page.one(".position").text == "1 to 20 of 4,000"


def test_names_stay_text(open_report):
    page = open_report(sample_trials.odd_names())
    assert page.all("img, b") == []
    for place in ("#parameters", "#outputs", "#failures", "#parallel", "#trials thead"):
        assert sample_trials.HOSTILE in page.one(place).get_attribute("textContent")
    assert "<b>应力</b>" in page.one("#limits").text
    assert page.one("#progress .ytitle").text == "质量"
    assert page.one("#failures .ytitle").text.startswith(sample_trials.HOSTILE[:20])
