import pytest

# A strip of width x and thickness t, under the case's load.
STRIP = r"""awk -v load=$2 '{ printf "mass = %.17g\n", $1 * $2
    printf "stress = %.17g\n", load / $1 / $2 / $2 }' $1"""
NOMINAL = 'x = { low = 1, high = 2, series = "R10" }\nt = { low = 1, high = 9 }'
LOOSE = NOMINAL.replace('0" }', '0", tolerance = 0.1 }').replace("9 }", '9, tolerance = "3%" }')


def define(study, parameters, **keys):
    (study.folder / "deck.in").write_text("@x:6@ @t:6@\n")
    (study.folder / "sim.sh").write_text(STRIP)
    return study.define(
        None,
        parameters,
        "[cases]\nload = [50, 100]",
        command=["sh", "sim.sh", "deck.in", "{load}"],
        templates=["deck.in"],
        method="auto",
        objective="max(mass)",
        constraints=["stress <= 4"],
        **keys,
    )


def check_strip(status):
    """The narrowest is lightest, so its corner lies off the series and out of the range."""
    x, t = status["params"].values()
    assert status["success"]
    assert x == 1
    assert t == pytest.approx((100 / 4 / 0.9) ** 0.5 / 0.97, rel=0.005)
    assert 100 / 0.9 / (0.97 * t) ** 2 <= 4
    assert status["worst"]["stress"] == pytest.approx(100 / 0.9 / (0.97 * t) ** 2, rel=1e-4)


def test_a_study_confirms_its_tolerances_through_rounded_fields(study):
    shown = define(study, LOOSE, budget=30, workers=2).ok("run").out
    check_strip(study.status())
    assert "to spare, in case load=100, with x low, t low (run in trial " in shown
    assert "99.9% " in shown
    assert "outside" not in shown

    chosen = study.ok("run", "t=5.01").out
    assert "it meets every limit as drawn, but NOT within tolerance" in chosen
    assert 50 < float(chosen.split("yield")[1].split("%")[0]) < 58
    check_strip(study.status())


def test_adding_tolerances_to_a_finished_study_goes_on_from_its_trials(study):
    define(study, NOMINAL, budget=20).ok("run")
    before = study.trials()
    assert study.status()["params"]["t"] == pytest.approx(5, rel=0.01)

    shown = define(study, LOOSE, budget=20).ok("run").out
    assert "the budget ended before a design was confirmed" in shown
    assert "BROKEN by " in shown

    define(study, LOOSE, budget=30).ok("run")
    check_strip(study.status())
    assert [row["t"] for row in study.trials()[:20]] == [row["t"] for row in before]
