"""Outputs of real programs, each read with a rule of one line and no warning."""

from pathlib import Path

import pytest

SAMPLES = Path(__file__).parents[2] / "data/solvers"
PATTERNS = {"after": "RADIATION PATTERNS", "occurrence": 1}
INPUT = {"after": "ANTENNA INPUT PARAMETERS", "occurrence": "all"}
LINKS = {"after": "Link Flow Summary"}


@pytest.mark.parametrize(
    ("file", "rule", "value"),
    [
        ("gfortran.txt", {"column": "FORCE"}, [-300, -600, -900, -1200]),
        ("gfortran.txt", {"after": "RESULTS", "column": -1}, [1e-40, 1e-80, 1e-120, 1e-160]),
        ("gfortran.txt", {"after": "fixed", "column": 2}, [3.333, 33.333, 333.333, 3333.333]),
        ("gfortran.txt", {"after": "fixed", "column": 3}, [1234.5] * 4),
        ("gfortran.txt", {"after": "listed", "column": 4}, [-2, -4, -6]),
        ("gfortran.txt", {"pattern": "Y=(.*)"}, [1.5, 1.5, 1.5, 2]),
        ("gfortran.txt", {"key": "tiny"}, 1.5e-103),
        ("lammps.txt", {"column": "Temp", "table": -1, "take": "last"}, 1.5854817),
        ("lammps.txt", {"after": "run 100", "column": "Press", "take": "max"}, 6.2413978),
        ("lammps.txt", {"column": "Step", "table": "all"}, [0, 1, 1, 20, 40, 60, 80, 100, 101]),
        ("lammps.txt", {"column": "%total", "table": 2, "take": "max"}, 51.67),
        ("lammps.txt", {"column": "avg time", "table": 1, "take": "last"}, 1.163e-05),
        ("gromacs.xvg", {"column": 3, "take": "last"}, 162.563324),
        ("gromacs.xvg", {"column": "Potential", "take": "min"}, -9964.396484),
        ("gromacs.txt", {"column": "Average"}, [-9734.06, 120.062]),
        ("nec2c.txt", PATTERNS | {"column": "TOTAL"}, [-999.99, -7.86, -1.86, 1.13, 2.08]),
        ("nec2c.txt", PATTERNS | {"column": 9, "take": "max"}, 0.80895),
        ("nec2c.txt", PATTERNS | {"column": -4, "take": "max"}, 0.80895),
        ("nec2c.txt", INPUT | {"column": 7, "take": "first"}, 67.189),
        ("nec2c.txt", {"column": "ALPHA"}, [90] * 7),
        ("ngspice.txt", {"column": "v(in)", "take": "last"}, 1),
        ("ngspice.txt", {"column": "time", "take": "max"}, 0.005),
        ("ngspice.txt", {"after": "Transient Analysis  Thu", "column": 2, "take": "max"}, 0.005),
        ("swmm.txt", LINKS | {"column": 3}, [2.52, 1.65, 1.1, 1.1, 0.55]),
        ("swmm.txt", LINKS | {"column": "Veloc", "take": "max"}, 5.13),
        ("swmm.txt", LINKS | {"column": "Depth", "take": "min"}, 0.1),
        ("swmm.txt", {"after": "Node Flooding Summary", "column": "Volume"}, [0.058, 0.024]),
        ("swmm.txt", {"after": "Node Depth Summary", "column": "HGL", "take": "max"}, 103),
        ("swmm.txt", {"after": "Outfall Loading Summary", "column": "Max"}, [1.1, 0.55]),
        ("swmm.txt", {"after": "Outfall Loading Summary", "column": 2}, [97.23, 61.03]),
        ("swmm.txt", {"after": "Pumping Summary", "column": "Kw-hr"}, 0.16),
        ("swmm.txt", {"after": "Conduit Surcharge Summary", "column": "Both Ends"}, [1.12, 1.27]),
        ("swmm.txt", {"after": "Node Inflow Summary", "column": 4, "take": "max"}, 7),
    ],
    ids=str,
)
def test_an_ordinary_output_is_read_without_doubt(read, file, rule, value):
    assert read((SAMPLES / file).read_bytes(), **rule)[:3] == (value, None, ())
