import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cuckoopt import Choice, Integer, Real
from cuckoopt._goal import Goal
from cuckoopt._space import parse_space
from cuckoopt._study.program.rounding import as_written
from cuckoopt._study.program.templates import Template, fitted, writable

VARIABLES = {"länge": Real(-1, 1000), "ribs": Integer(1, 200), "steel": Choice(["S235", "Stähl"])}
PARAMS = {"länge": 1 / 3, "ribs": 12, "steel": "Stähl"}


def filled(text, marker="@", encoding="utf-8"):
    return Template(text.encode(encoding), VARIABLES, marker).filled(PARAMS)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_all_but_the_fields_stays_byte_for_byte(encoding, end):
    deck = "* 20 °C {a} ${b} me@x.org @m1[gm]*@m2[gm] @@\t%s%s, %s%s|\x1a".replace(", ", end)
    expected = deck % ("0.3333333333333333", "  12", "Stähl ", ".3333333")
    fields = ("@länge@", "@ribs:4@", "@steel:6@", "@länge:8@")
    assert filled(deck % fields, encoding=encoding) == expected.encode(encoding)


def test_another_marker_leaves_the_usual_one_alone():
    assert filled("@word@ $$ribs$$", "$$") == b"@word@ 12"


@pytest.mark.parametrize("stray", ["@echo ", "load @ tip ", "alter @r1 ", "@m1[0]", "@"])
def test_a_stray_marker_hides_no_field(stray):
    assert filled(f"{stray}@ribs@") == f"{stray}12".encode()


def test_a_whole_number_among_real_choices_has_its_point():
    variables = {"t": Choice([1.5, 2]), "n": Choice([2, 4])}
    assert Template(b"@t:5@@n:5@ @t@", variables, "@").filled({"t": 2, "n": 2}) == b"  2.0    2 2"


def test_a_field_may_name_an_element_or_a_formula():
    variables = {"rib[0]": Real(0, 9), "rib[1]": Real(0, 9), "half": None}
    template = Template(b"@rib[1]:4@,@half:4@", variables, "@")
    assert template.filled({"rib[1]": 1.5, "half": 2 / 3}) == b" 1.5,.667"
    with pytest.raises(ValueError, match="too wide for 4 columns"):
        template.filled({"rib[1]": 1.5, "half": 1.5e30})
    for wrong in (b"@rib[2]@", b"@rib@", b"@ribs[0]@"):
        with pytest.raises(ValueError, match=r"did you mean 'rib\[0]'"):
            Template(wrong, variables, "@")


@pytest.mark.parametrize(
    ("value", "width", "text"),
    [
        (100.0, 8, "100.0"),
        (1234567.8, 8, "1234568."),
        (12345678.9, 8, "1.2346E7"),
        (-0.000012345678, 8, "-1.23E-5"),
        (0.0012345678, 8, ".0012346"),
        (9.9999999, 5, "10.0"),
        (0.1, 30, "0.1"),
        (0.0, 2, "0."),
    ],
)
def test_a_field_holds_as_many_digits_as_fit(value, width, text):
    assert fitted(value, width) == text


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.floats(-1e30, 1e30).filter(lambda x: abs(x) > 1e-30), st.integers(8, 25))
def test_what_is_written_is_what_counts(value, width):
    written = writable(value, width, Real(value, value + abs(value)))[0]
    text = fitted(written, width)
    assert (float(text), len(text) <= width, "." in text) == (written, True, True)
    assert value <= written <= value + abs(value) * max(10.0 ** (7 - width), 1e-15)


@pytest.mark.parametrize("constraint", ["a + b + c == 100", "a * b + c <= 600"])
def test_rounding_keeps_the_constraints_on_parameters(constraint):
    goal = Goal(parse_space(dict.fromkeys("abc", (0, 700))), constraints=[constraint])
    for a, b in np.random.default_rng(1).uniform(0, 24, (100, 2)).tolist():
        asked = {"a": a, "b": b, "c": 100 - a - b if "==" in constraint else 600 - a * b - 1e-12}
        point = as_written(asked, dict.fromkeys("abc", 8), goal)
        assert goal.known[0].excess(goal.inputs(goal.space.points(point)[0])) <= 0
        assert point == {name: float(fitted(value, 8)) for name, value in point.items()}
        assert point == pytest.approx(asked, abs=1e-3)


@pytest.mark.parametrize(
    ("field", "message"),
    [
        ("@rbis@", "line 2 has @rbis@, which is not a parameter; did you mean 'ribs'"),
        ("@temperature:8@", "if the deck needs its @, set marker"),
        ("@ ribs @", "a field is @ribs@"),
        ("@länge:.3f@", "a field is @länge@"),
        ("@ribs:2@", "too narrow for 200"),
        ("@steel:4@", "too narrow for 'Stähl'"),
        ("@länge:3@", "too narrow for 1000.0"),
        ("@ribs:0@", "from 1 to 1000 columns"),
    ],
)
def test_a_mistake_is_named(field, message):
    with pytest.raises(ValueError, match="line 2 has") as error:
        filled(f"title\r\n{field}")
    assert message in str(error.value)
