import builtins
import math
import random

import numpy as np
import pytest

import cuckoopt
from cuckoopt import Choice

SPACE = {"w": (0, 9), "bolts": Choice([8, 4]), "kind": Choice(["a", "b"])}
POINT = {"w": 2.0, "bolts": 4, "kind": "b"}
OUTPUTS = {"m": 3.0, "v": [1.0, -2.0, 4.0], "peak stress": 7.0, "yield": 0.5, "σ_1": 6.0}
DATA = {"gauge": [1, 1, 1], "g": 10}


def told(**goal):
    optimizer = cuckoopt.CS(SPACE, budget=1, data=DATA, **goal)
    optimizer.add(POINT, OUTPUTS)
    return optimizer


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("m - w - 1", 0),
        ("m / w / 2 * 4", 3),
        ("-m**2", -9),
        ("w**m**2", 512),
        ("w**-1 + --m", 3.5),
        ("(m + w) * bolts", 20),
        ("m + 1_000 + .5 + 2. + 1E+1", 1015.5),
        ("`peak stress` + yield + σ_1", 13.5),
        (" m\n\t− 1 ", 2),
        ("sum((v - gauge)**2) * g", 180),
        ("mean(v) + min(v) + max(abs(v))", 3),
        ("max(m, w, 5) + sum(min(v, 0))", 3),
        ("v[0] + v[-1] + sum(v[1:]) + sum(v[::2])", 12),
        ("sum(v[1:] - v[:-1]) + sum(m)", 6),
        ("v[1:2]", -2),
        ("sqrt(bolts) + log(exp(m)) + log10(g)", 6),
        ("sin(pi / w) + cos(0) + tan(0) + tanh(0)", 2),
        ("m + 1 / 9**9**9", 3),
        ("+".join(["m"] * 4000), 12000),
        ("abs(" * 38 + "v" + ")[:]**1 * 1 + 0" * 37 + ")[2]", 4),
    ],
    ids=lambda given: str(given)[:40],
)
def test_the_value_of_an_expression(text, value):
    assert told(objective=text).result.fun == pytest.approx(value)


@pytest.mark.parametrize("text", ["m + 9**9**9", "log(-m)", "m / (w - 2)", "(-m)**0.5", "m*1e999"])
@pytest.mark.filterwarnings("error")
def test_arithmetic_without_an_answer_is_a_failure(text):
    assert told(objective=text).trials["status"].tolist() == ["failed"]


@pytest.mark.parametrize(
    ("constraints", "violation"),
    [
        ("m <= 3", 0),
        ("m ≥ 4", 1),
        ("4 <= m <= 5", 1),
        ("0 <= m <= w <= 1", 2),
        ("-1 <= v <= 1", 4),
        (["v <= gauge", "m >= bolts"], 4),
        ({"m <= 1", "w <= 1"}, 3),
        (None, 0),
    ],
)
def test_the_violation_is_the_sum_of_what_is_in_excess(constraints, violation):
    result = told(objective="m", constraints=constraints).result
    assert (result.violation, result.success) == (violation, violation == 0)


@pytest.mark.parametrize(
    ("key", "text", "advice"),
    [
        ("objective", "m ^ 2", "write ** for a power"),
        ("objective", "", "ends where a number or a name"),
        ("objective", "(m", "')' is missing"),
        ("objective", "2m", "'m' at column 2"),
        ("objective", "peak stress", "backticks"),
        ("objective", "`peak stress", "must be closed"),
        ("objective", "m * 1,5", "decimals with a point"),
        ("objective", "sqr(m)", "did you mean 'sqrt'"),
        ("objective", "abs(m, w)", "takes one argument"),
        ("objective", "v[m]", "an index is a whole number"),
        ("objective", "v[::0]", "an index is a whole number"),
        ("objective", "m <= 3", "give it as a constraint"),
        ("objective", "pi", "names no parameter or output"),
        ("objective", "sum(gauge)", "names no parameter or output"),
        ("objective", "m + w[0]", "'w' is one number"),
        ("objective", "m + gauge[3]", "'gauge' is an array of 3"),
        ("objective", "w * gauge", "must be one number"),
        ("objective", "__import__('os').getcwd()", "not one of the functions"),
        ("objective", "m.real", "out of place"),
        ("objective", "(lambda: m)()", "out of place"),
        ("objective", "(" * 50 + "m" + ")" * 50, "the limit is 40 levels"),
        ("objective", "-" * 9000 + "m", "the limit is 40 levels"),
        ("objective", "m" + "**m" * 3000, "the limit is 40 levels"),
        ("objective", "m + " * 3000 + "m", "at most 10,000 characters"),
        ("constraints", "m < 3", "write <="),
        ("constraints", "m => 3", "write >="),
        ("constraints", "m = 3", "compare with"),
        ("constraints", "m <= 3 and w <= 1", "in a list"),
        ("constraints", "m - 3", "'m - 3 <= 0'"),
        ("constraints", "m == 3", "'abs(m - (3)) <= 1e-4'"),
        ("constraints", "bolt == 4", "did you mean 'bolts'"),
        ("constraints", "w * bolts == 4", "only a linear constraint"),
        ("constraints", "1 / w == 4", "only a linear constraint"),
        ("constraints", "g <= 11", "names no parameter or output"),
    ],
    ids=lambda given: given[:30],
)
def test_a_bad_text_is_quoted_with_what_would_be_right(key, text, advice):
    with pytest.raises(ValueError, match=r".") as caught:
        cuckoopt.CS(SPACE, budget=1, data=DATA, **{key: text})
    message = str(caught.value)
    assert (text[:100] in message, advice in message, len(message) < 500) == (True, True, True)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"objective": lambda m: m}, TypeError, "objective must be text"),
        ({"constraints": {"m": 3}}, TypeError, "constraints must be text"),
        ({"constraints": ["m <= 1"] * 10_001}, ValueError, "over 10,000"),
        ({"objective": list("abcdef")}, ValueError, "1 to 5 objectives"),
        ({"objective": ["a", "b"]}, ValueError, "for several, use 'auto'"),
        ({"maximize": [True, False]}, ValueError, "maximize has 2 entries"),
        ({"objective": "m + kind"}, ValueError, "can't use 'kind'"),
        ({"data": {"w": 1}}, ValueError, "both a parameter and data"),
        ({"data": {"g": [1, math.inf]}}, ValueError, "must be finite"),
        ({"constraint": "m <= 1"}, ValueError, "did you mean 'constraints'"),
    ],
)
def test_a_bad_goal_is_refused(keywords, error, message):
    with pytest.raises(error, match=message):
        cuckoopt.CS(SPACE, budget=1, **keywords)


def test_a_parameter_called_pi_is_not_taken_for_the_number():
    with pytest.raises(ValueError, match="write `pi`"):
        cuckoopt.CS({"pi": (0, 9)}, budget=9, objective="m * pi")
    assert cuckoopt.CS({"pi": (0, 9)}, budget=9, constraints="`pi` <= 1").ask().x.max() <= 1


def test_unnamed_variables_are_x0_and_so_on():
    x = cuckoopt.CS([(0, 1)] * 2, budget=25, constraints="x0 >= 3 * x1").ask().x
    assert np.all(x[:, 0] >= 3 * x[:, 1])


def random_text(draw, depth):
    if depth == 0 or draw.random() < 0.2:
        return draw.choice(["m", "w", "bolts", "g", "v[1]", "2", "0.5", "0", "1e3"])
    a, b = random_text(draw, depth - 1), random_text(draw, depth - 1)
    sign = draw.choice("+-*/")
    return draw.choice([f"{a} {sign} {b}", f"({a}){sign}{b}", f"-{a}", f"{a}**2", f"abs({a})"])


def test_random_expressions_mean_what_they_do_in_python():
    draw, names, compared = random.Random(1), OUTPUTS | POINT | DATA, 0
    for text in (f"m + {random_text(draw, 3)}" for _ in range(300)):
        try:
            expected = builtins.eval(text, {}, names)
        except ArithmeticError:
            continue
        assert told(objective=text).result.fun == pytest.approx(expected), text
        compared += 1
    assert compared > 250


@pytest.mark.parametrize(
    "keywords", [{"method": "sobol", "constraints": "value <= 1"}, {"formulas": {"a": "2 * value"}}]
)
def test_a_parameter_called_value_is_not_mixed_up_with_the_result(keywords):
    with pytest.raises(ValueError, match="'value' is both a parameter and the objective"):
        cuckoopt.Optimizer({"value": (0, 9)}, budget=8, **keywords)
