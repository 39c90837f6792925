"""The model of a table: what is read without a word, what draws a warning, and what is refused."""

# ruff: noqa: E501  (a case is easiest to take in on one line)

import math

import pytest

from cuckoopt._study.reading.workbooks import workbook_of

PAGE = """1    BRACKET UNDER END LOAD                    MARCH  14, 2021  MSC NASTRAN   PAGE {:5d}
     STATIC RUN
0                                                                         SUBCASE {}

                              {}

      POINT ID.   TYPE          T1             T2             T3             R1
"""
SAGS = "D I S P L A C E M E N T   V E C T O R"


def page(number, first, values, case=1, title=SAGS):
    row = "{:14d}      G      1.000000E-05   0.0           {:13.6E}   0.0\n"
    return PAGE.format(number, case, title) + "".join(
        row.format(*r) for r in enumerate(values, first)
    )


PAGES = page(7, 1, [-1, -9]) + page(8, 3, [-4, -2]) + page(9, 5, [0])
SUBCASES = PAGES + page(10, 1, [5, 6], case=2) + page(11, 3, [7], case=2)
REACTIONS = PAGES + page(10, 1, [80], title="F O R C E S   O F   C O N S T R A I N T")
FIBRES = """  ELEMENT      FIBER          NORMAL-X       VON MISES
0      11   -5.000000E-01   1.000000E+01   9.000000E+00
             5.000000E-01  -2.000000E+01   1.900000E+01
0      12   -5.000000E-01   3.000000E+01   2.900000E+01
             5.000000E-01  -4.000000E+01   3.900000E+01
"""
BLOCK = " {} (vx,vy,vz) for set {} and time  0.{}000000E+01\n\n"
CASES = "".join(
    f"{BLOCK.format('displacements', 'TIP', n)}   17  1.0E-03 {sag}\n   18  1.0E-03 2.0\n\n"
    f"{BLOCK.format('forces', 'FIX', n)}   19  5.0E+02 7.0\n\n"
    for n, sag in enumerate([51.7, 40.1, 34.7], 1)
)
POLAR = """       XFOIL         Version 6.99

 Calculated polar for: NACA 2412

 1 1 Reynolds number fixed          Mach number fixed

 xtrf =   1.000 (top)        1.000 (bottom)
 Mach =   0.000     Re =     1.000 e 6     Ncrit =   9.000  9.000

   alpha    CL        CD       CDp       CM     Top_Xtr  Bot_Xtr
  ------ -------- --------- --------- -------- -------- --------
  -2.000   0.0200   0.00660   0.00110  -0.0540   0.7800   0.2900
   0.000   0.2371   0.00564   0.00049  -0.0520   0.6517   0.6796
"""
FORCES = """# Force
# CofR : (0 0 0)
#
# Time      \t(total_x total_y total_z)\t(viscous_x viscous_y viscous_z)
1           \t(1.5e+01 -2.0e+00 0)\t(1.0e-01 0 0)
2           \t(2.5e+01 -3.0e+00 0)\t(2.0e-01 0 0)
"""
MONTHS = "REPORT:,ENERGY\nFOR:,OFFICE\n\n,,Heating [kWh],Cooling [kWh]\n,January,4.5,1\n,February,3.5,1\n"
FOOTER = ",Annual Sum or Average,8.0,2\n,Minimum of Months,3.5,1\n,Maximum of Months,4.5,1\n"
SCOPE = "Model,MSO54\nRecord Length,1000\nSample Interval,1e-6\n\nTIME,CH1\n0,1.5\n1e-6,2.5\n"
STEPS = "Step Temp\n 0 1.5\n 10 2.5\n{}\n 20 3.5\n"
LINKS = """  Link       Type         Flow   Time    Veloc   Full
  ----------------------------------------------------
{}
  C2         CONDUIT      2.50  01:15     3.30   0.62
{}
  C4         CONDUIT      9.75  01:25     4.80   0.97
"""
CONDUIT = "  C1         CONDUIT      1.00  01:10     2.10   0.40"
PUMP = "  P1         PUMP         1.00  01:20            0.70"
CAPPED = "  C3         CONDUIT      1.00  01:20   >50.00   0.70"
LONG_NAME = "  Main St 2  CONDUIT      1.00  01:10     2.10   0.40"
FLOODS = "  ********\n  Flooding\n  ********\n\n{}\n\n  *******\n  Loading\n  *******\n\n  Outfall   Volume\n  O1   41.5\n  O2   12.2\n"

PLAIN = {
    "pages by name": (PAGES, {"column": "T3"}, [-1, -9, -4, -2, 0]),
    "pages by number": (PAGES, {"column": 1}, [1, 2, 3, 4, 5]),
    "a title on each page": (PAGES, {"after": SAGS, "column": 5, "take": "maxabs"}, 9),
    "a case on each page": (SUBCASES, {"after": "SUBCASE 1", "column": "T3", "take": "min"}, -9),
    "the second case": (SUBCASES, {"after": SAGS, "occurrence": 2, "column": "T3"}, [5, 6, 7]),
    "a like table follows": (REACTIONS, {"after": SAGS, "column": "T3", "take": "maxabs"}, 9),
    "a form feed": ("t x\n1 1.5\n2 2.5\n\f\n3 3.5\n", {"column": 2}, [1.5, 2.5, 3.5]),
    "a page's number": ("t x\n1 1.5\n\nPage 2\n\n2 2.5\n", {"column": 2}, [1.5, 2.5]),
    "a heading again": ("Run A\nt x\n1 1.5\n2 2.5\n\nRun A\nt x\n3 3.5\n", {"column": 2}, [1.5, 2.5, 3.5]),
    "fibres by name": (FIBRES, {"column": "NORMAL-X"}, [10, -20, 30, -40]),
    "fibres from the end": (FIBRES, {"column": -1}, [9, 19, 29, 39]),
    "one case": (CASES, {"after": "TIP and time 0.2", "column": 3}, [40.1, 2]),
    "all cases": (CASES, {"after": "displ", "occurrence": "all", "column": 3, "take": "max"}, 51.7),
    "the last but one": (CASES, {"after": "displ", "occurrence": -2, "column": 3}, [40.1, 2]),
    "a list of contents": ("1. Sag\n2. Index\n\nSag\n1 1.5\n", {"after": "Sag", "column": 2}, 1.5),
    "a polar by number": (POLAR, {"column": 1}, [-2, 0]),
    "a polar by name": (POLAR, {"column": "CD"}, [0.0066, 0.00564]),
    "vectors by number": (FORCES, {"column": 3}, [-2, -3]),
    "vectors by name": (FORCES, {"column": "viscous_x"}, [0.1, 0.2]),
    "closing rows": (MONTHS + ",,,\n" + FOOTER, {"column": "Heating"}, [4.5, 3.5]),
    "closing rows at once": (MONTHS + FOOTER, {"column": 3}, [4.5, 3.5]),
    "extremes": ("p m\na 1.5\nb 2.5\nMinimum 1.5\nMaximum 2.5\n", {"column": "m"}, [1.5, 2.5]),
    "a subtotal": ("p,m\na,1\nSubtotal,1\nb,2\nTotal,3\n", {"column": "m"}, [1, 2]),
    "a total with no label": ("  n     m\n  1   1.5\n  2   2.5\n---------\n      4.0\n", {"column": "m"}, [1.5, 2.5]),
    "labels like closing rows": ("p,m\nIdle,1\nTotal head,2\nRun,7\nMax load,4\n", {"column": "m"}, [1, 2, 7, 4]),
    "settings": (SCOPE, {"column": 2}, [1.5, 2.5]),
    "settings, first column": (SCOPE, {"column": 1}, [0, 1e-6]),
    "settings that name the column": ("Channel,CH1\n" + SCOPE, {"column": "CH1"}, [1.5, 2.5]),
    "settings in any words": ("Gain;10\nOffset;0,5\nt;u\n0;1,5\n1;2,5\n", {"column": 2}, [1.5, 2.5]),
    "settings and no header": ("Record Length,2\n0,1.5\n1,2.5\n", {"column": 2}, [1.5, 2.5]),
    "settings beside the rows": ("Record Length,2,,0,1.5\nSource,CH1,,1,2.5\n,,,2,3.5\n", {"column": 5}, [1.5, 2.5, 3.5]),
    "numbers for names": ("x-axis,1,2\nsecond,Volt,Volt\n0.0,1.5,9\n0.1,2.5,9\n", {"column": 2}, [1.5, 2.5]),
    "a unit of 1": ("t,x\ns,1\n0.0,1.5\n0.1,2.5\n", {"column": "x"}, [1.5, 2.5]),
    "numbered columns": ("t x\n(1) (2)\n0 1.5\n1 2.5\n", {"column": "x"}, [1.5, 2.5]),
    "a count of rows": ("2\n0 1.5\n1 2.5\n", {"column": 1}, [0, 1]),
    "a message": (STEPS.format("WARNING: bond too long (src/a.cpp:12)"), {"column": "Temp"}, [1.5, 2.5, 3.5]),
    "a remark": (STEPS.format(" 15 3.0 <- restart"), {"column": 2}, [1.5, 2.5, 3, 3.5]),
    "until": (STEPS.format("remeshing") + "End\n 1 9\n", {"column": 2, "until": "End"}, [1.5, 2.5, 3.5]),
    "all tables": (STEPS.format("remeshing"), {"column": "Temp", "table": "all"}, [1.5, 2.5, 3.5]),
    "the first table": (STEPS.format(""), {"column": 2, "table": 1}, [1.5, 2.5]),
    "a blank after each row": ("1 1.5\r\r\n2 2.5\r\r\n3 3.5\r\r\n", {"column": 2}, [1.5, 2.5, 3.5]),
    **{
        f"{name} {place} {column}": (LINKS.format(*rows), {"column": column}, [1, 2.5, 1, 9.75])
        for name, odd in {"pump": PUMP, "capped": CAPPED, "long name": LONG_NAME}.items()
        for place, rows in {"first": (odd, CONDUIT), "inside": (CONDUIT, odd)}.items()
        for column in ("Flow", 3)
    },
    "a blank has no maximum": (LINKS.format(PUMP, PUMP), {"column": "Veloc", "take": "min"}, 3.3),
    "labels of many words": ("Part Mass Cost\nwing 1.5 2.0\nmain gear 2.5 3.0\n", {"column": "Mass"}, [1.5, 2.5]),
    "two words and no name": ("   Max Rate     Sum\n1      1.50    2.50\n", {"column": "Rate"}, 1.5),
    "names at the left": ("Time s     Inlet Press\n   0.0           101.5\n", {"column": "Inlet Press"}, 101.5),
    "R's names of rows": ('"t" "x"\n"1" 10 1.5\n"2" 20 2.5\n', {"column": "x"}, [1.5, 2.5]),
    "R's names, with tabs": ('"t"\t"x"\n"1"\t10\t1.5\n"2"\t20\t2.5\n', {"column": "x"}, [1.5, 2.5]),
    "R's print": ("   t   x\n1 10 1.5\n2 20 2.5\n", {"column": "x"}, [1.5, 2.5]),
    "a header in two tabs": ("t\t\tx\tz\n0.5\t1.5\t20\n1.5\t2.5\t21\n", {"column": "x"}, [1.5, 2.5]),
    "rows in two tabs": ("p\tx\nlong name\t1.5\nb\t\t2.5\n", {"column": "x"}, [1.5, 2.5]),
    "a dump": ("ITEM: ATOMS id x\n1 1.5\n2 2.5\n", {"column": "x"}, [1.5, 2.5]),
    "dates and times": ("2021-03-14 00:05 1.5\n2021-03-14 00:10 2.5\n", {"column": 3}, [1.5, 2.5]),
    "many words": ("a,b,c,1.5\nd,e,f,2.5\n", {"column": 4}, [1.5, 2.5]),
    "banners": ("*******\n RESULT\n*******\n 1 1.5\n*******\n END\n", {"column": 2}, 1.5),
    "repeat counts": (" 1 2*1.5 7.0\n 2 2.5 3.5 8.0\n", {"column": 3}, [1.5, 3.5]),
    "touching exponents": ("1.0E+002.0E+00\n3.0E+004.0E+00\n", {"column": 2}, [2, 4]),
    "names among numbers": ("Link  Type  Q\n1     PIPE  2.5\nC3    PIPE  7.0\n", {"column": "Q"}, [2.5, 7]),
    "a first row of whole numbers": ("id,x\nA,0\n7,1.5\n", {"column": "x"}, [0, 1.5]),
    "rows that are commented out": ("#1 2.0\n1 1.5\n#2 9.0\n2 2.5\n", {"column": 2}, [1.5, 2.5]),
    "a marked cell": ("n x y\n1 1.5 2.5\n2 2.5* 3.5\n", {"column": "y"}, [2.5, 3.5]),
    "units among settings": ("X,CH1,Start,Step\nSequence,Volt,-6.0e-03,1.0e-05\n0,1.5,\n1,2.5,\n", {"column": "CH1"}, [1.5, 2.5]),
    "a page out of order": ("RUN  PAGE 1\nn x\n7 1.5\n9 2.5\nRUN  PAGE 2\nn x\n3 3.5\n", {"column": "x"}, [1.5, 2.5, 3.5]),
    "a name of two words": ("Time Inlet Press\n0.0 101.5\n", {"column": "Inlet Press"}, 101.5),
    "names with units": ("Time s Press kPa\n0.0 101.5\n", {"column": "Press kPa"}, 101.5),
    "a banner with a number": (" *** STEP 1 ***\n 1.0 2.0\n", {"column": 1}, 1),
    "banners round one column": ("*******\n1.0\n2.0\n*******\nEND\n", {"column": 1}, [1, 2]),
    "a comment's mark as a cell": ("#,t,x,z\n0,1.5,20\n", {"column": "x"}, 1.5),
    "a comma in a unit": ("t (s, UTC),x,z\n0,1.5,20\n", {"column": "x"}, 1.5),
    "repeat counts with commas": ("1,2*1.5,4\n2,3,4,5\n", {"column": 3}, [1.5, 4]),
    "numbered systems": ("p,x\nPump,1.5\nSystem 2,2.5\nSystem 3,3.5\n", {"column": "x"}, [1.5, 2.5, 3.5]),
    "names that stand askew": ("    Time [s]   Inlet Press [kPa]   T [C]\n  0.0   101.5   20.0\n", {"column": "Inlet Press"}, 101.5),
    "a first row of two lines": ('d,s,x\n2024-01-15,"a\nb",1.5\n2024-01-16,c,2.5\n', {"column": 3}, [1.5, 2.5]),
    "a header like a setting": ("channel,x\nA,1.5\n7,2.5\n", {"column": 2}, [1.5, 2.5]),
    "a name among numbers, on a new page": ("n x\n1 1.5\n2 2.5\n\f\nN3 3.5\n", {"column": "x"}, [1.5, 2.5, 3.5]),
    "a heading like a closing row": ("R\n    Maximum\nn   x\n1   1.5\n\fR\n    Maximum\nn   x\n2   2.5\n", {"after": "R", "column": "x"}, [1.5, 2.5]),
    "a title below a page's number": ("R\nn x\n1 1.5\n - 2 -\nR\nn x\n2 2.5\n", {"after": "R", "column": "x"}, [1.5, 2.5]),
    "a sentence as wide as a row": ("n a b c\n1 1.5 2.5 3.5\n\n3 warnings, 0 errors\n", {"column": "b"}, 2.5),
    "a message between rows of one day": ("2021-03-14 00:05 1.5\nWARNING: slow\n2021-03-14 00:10 2.5\n", {"column": 3}, [1.5, 2.5]),
    "a ragged table is passed over": ("A\n1 2 3\n4 5\n\nB\n1 2.5\n", {"column": 2, "table": 2}, 2.5),
    "a last column for notes": ("t,x,note\n0,1.5\n1,2.5\n", {"column": "x"}, [1.5, 2.5]),
    "a last column that few rows fill": ("t,x,z\n" + "0,1.5\n" * 30 + "1,1.5,9\n", {"column": "x"}, [1.5] * 31),
    "no key below a message": ("  e  n    x\n 11  1  1.5\nWARNING: slow\n     2  2.5\n", {"column": "x"}, [1.5, 2.5]),
    "a word in a last, dated row": ("2021-03-01 45 6\n2021-03-02 1 dry\n", {"column": 2}, [45, 1]),
    "a printer's empty line": ("n x\n1 1.5\n\f\n0    \nn x\n2 2.5\n", {"column": "x"}, [1.5, 2.5]),
    "a line of a wide blank": ("1 1.5\n\u2003\n", {"column": 2}, 1.5),
    "a sentence below labelled rows": ("Node    T3       Veloc   SXX\nwing    15       46      6.04E+00\nDone in 12 steps\n", {"column": 2}, 15),
    "a setting above labelled rows": ("nodes: 1200\nJ1            7\nJ2          815\n", {"column": -1}, [7, 815]),
    "closing rows with fewer labels": ("C0 PIPE -2.4 5.1\nC1 PUMP 0.6 0.1\nMean  0.6 0.1\n", {"column": 3}, [-2.4, 0.6]),
    "numbers that touch a subtotal": ("Node   Q     T\nJ1     0.03  9.5\nSubtotal0.03 9.5\nJ2    -0.59  4.5\nTotal-10.56 14.0\n", {"column": "T"}, [9.5, 4.5]),
    "a printer's subcase": ("Run of today\n0        SUBCASE 1\nNode   Flow\nwing  4.072\n", {"column": -1}, 4.072),
    "an empty last column with a name": ("t,x,note\n0,1.5,\n1,2.5,\n", {"column": -2}, [1.5, 2.5]),
    "a padded setting": ("Gain,2.5,\nt,x,y\n0,1.5,3.5\n1,2.5,4.5\n", {"column": -1}, [3.5, 4.5]),
    "a stated decimal mark": ("x\ty\n1\t1,234\n", {"column": "y", "decimal": "."}, 1234),
}  # fmt: skip


@pytest.mark.parametrize("case", PLAIN)
def test_an_ordinary_table_draws_no_warning(read, case):
    text, rule, value = PLAIN[case]
    assert read(text, **rule)[:3] == (value, None, ())


DOUBTFUL = {
    "cases": (CASES, {"after": "displ", "column": 3}, [34.7, 2], "line 1, line 10 (line 1 leads to 51.7)"),
    "cases on pages": (SUBCASES, {"after": SAGS, "column": 5}, [5, 6, 7], "matches 2 times"),
    "two tables": (SUBCASES, {"column": "T3", "take": "min"}, -9, "more than one table"),
    "a blank line": (STEPS.format(""), {"column": 2}, [1.5, 2.5], "go on again at line 5"),
    "a remark": (STEPS.format("remeshing"), {"column": "Temp"}, [1.5, 2.5], "line 4, 'remeshing'"),
    "a new start": ("t,x\n0,1\n1,2\nt,x\n0,3\n", {"column": "x"}, [1, 2, 3], "start again at line 5"),
    "a short last row": ("p m n\na 1.5 1\nb 2.5\n", {"column": "m"}, 1.5, "line 3, 'b 2.5', is read as"),
    "a lone extreme": ("p,m\nLow,1\nMax,3\n", {"column": "m"}, [1, 3], "may be a closing row"),
    "a sum in other words": ("p,m\na,1\nb,2\nc,4\nYhteensä,7\n", {"column": "m"}, [1, 2, 4, 7], "has the sum"),
    "a short row from the end": ("p    x    y\na  1.5  2.5\nb  3.5\n", {"column": -1}, [2.5, 3.5], "column = 3"),
    "no table": (FLOODS.format("  No nodes were flooded."), {"after": "Flooding", "column": "Volume"}, [41.5, 12.2], "has no table"),
    "no such column": (FLOODS.format("  Node   Hours\n  J1   0.5"), {"after": "Flooding", "column": "Volume"}, [41.5, 12.2], "lacks the column"),
    "two headings": ("  Flow    Full\n   CFS    Flow\n  1.50    0.40\n", {"column": "Flow"}, 0.4, "over column 1 in line 1"),
    "numbers that touch": ("1  3.3331234567.5  9.0  8.0\n", {"column": 3}, 9, "may be several numbers"),
    "a label of two words": ("Site      a    b\nOld mill  1.5  2.5\n", {"column": 3}, 1.5, "and not 2.5"),
    "a row below a rule": ("p m\na 1.5\nb 2.5\n-----\nTop 2.5\n", {"column": "m"}, [1.5, 2.5, 2.5], "closing row"),
    "a last row with no key": ("t,m\n1,1.5\n2,2.5\n,4.0\n", {"column": "m"}, [1.5, 2.5, 4], "closing row"),
    "a short first row": ("x 5.5\nplate 7 8 9.5\n", {"column": -1}, 9.5, "may be the first row"),
    "a case in the banner": ("CASE 1  PAGE 1\nn x\n1 1.5\nCASE 2  PAGE 2\nn x\n3 3.5\n", {"column": "x"}, 1.5, "go on again"),
    "a table of whole numbers first": ("A\nn k\n1 5\n2 6\nn v\n1 4.5\n", {"after": "A", "column": "v"}, 4.5, "lacks the column"),
    "more names than cells": ("n,t,x,z\n0,1.5,20\n1,2.5,21\n", {"column": "x"}, [20, 21], "as column 3, but the rows have fewer cells, so it may be column 2"),
    "a remark below the first row": ("t x\n0.0 1.5\nremeshing\n0.1 2.5\n", {"column": "x"}, 1.5, "go on again at line 4"),
    "blocks of one row": ("Run\np x\nwing 1.5\nRun\np x\nwing 2.5\n", {"column": "x"}, 1.5, "go on again at line 6"),
    "wider rows below the same header": ("n x y\n1 1.5\n\nn x y\n2 2.5 3.5\n", {"column": 2}, 1.5, "more than one table"),
    "a first page without the column": ("n x y\n1 1.5\n\fn x y\n2 2.5 3.5\n", {"column": 3}, 3.5, "same header in line 1"),
    "a last separator": ("t,x,\n0,1.5,\n1,2.5,\n", {"column": -2}, [1.5, 2.5], "column 2 is read, but the empty cell that ends line 2"),
    "the last column before a separator": ("t,x,\n0,1.5,\n1,2.5,\n\nn,y\n1,7.5\n", {"column": -1, "table": 1}, [1.5, 2.5], "may count or not"),
    "a sentence as wide as labelled rows": ("p    x    y\na  1.5  2.5\nElapsed 7.5 s\n", {"column": "x"}, 1.5, "may be a row"),
    "an empty column between bars": ("| 1 |   | 1.5 | 2.5 |\n", {"column": 3}, 2.5, "between bars in line 1"),
    "a last row of mostly words": ("May 9.4 0.2 2.1\nJune 8.6 0.3 3.1\nJuly dry 0.8 dry\n", {"column": 3}, [0.2, 0.3], "may be a row"),
    "a last row with a name and words": ("n;a;b\n1;3,5;1\n2;dry;5\nN3;dry;3\n", {"column": "b"}, [1, 5], "may be a row"),
    "overflows below a remark": ("n a b c\n1 1.5 2.5 3.5\nremeshing\n2 *** *** ***\n", {"column": "b"}, 2.5, "go on again"),
    "settings above labelled rows": ("Gain;2.5\nRate;1e-6\n\np;x;y\na;1.5;2\nb;2.5;3\n", {"column": 2}, [2.5, 1e-6], "more than one table"),
    "part of a number": ("m = 1.5D+03\n", {"pattern": r"m = ([\d.]+)"}, 1.5, "out of '1.5D+03'"),
}  # fmt: skip


@pytest.mark.parametrize("case", DOUBTFUL)
def test_a_doubt_names_the_file_the_lines_and_the_remedy(read, case):
    text, rule, value, words = DOUBTFUL[case]
    reading = read(text, **rule)
    ((_, message),) = reading.doubts
    assert (reading.value, message.startswith("the output y, in out: ")) == (value, True)
    assert words in message


@pytest.mark.parametrize(
    ("text", "rule", "fault"),
    [
        (LINKS.format(CONDUIT, CAPPED), {"column": "Veloc"}, "line 5, column 'Veloc': '>50.00' is not"),
        (LINKS.format(CAPPED, CONDUIT), {"column": 5}, "line 3, column 5: '>50.00' is not"),
        (LINKS.format(CONDUIT, PUMP), {"column": "Veloc"}, "has a nan, in out, line 5"),
        ("t\tx\n1\t10\t1.5\n2\t20\t2.5\n", {"column": "x"}, "may be column 2 or column 3"),
        ("Node Max Rate Sum\nJ1 1.5 2.5\n\nNode Sum\nJ1 9.5\n", {"column": "Sum"}, "give the number"),
        ("  1.0  2.0  3.0\n  4.0  5.0\n  6.0  7.0  8.0\n", {"column": 1}, "does not have 3 columns"),
        ("n x\n1 1.5\n2 1.7\n3 failed\n", {"column": "x", "take": "last"}, "'failed' is not"),
        ("A\n1 2.5 *****\n\nB\n1 2.5 3.5\n", {"after": "A", "column": 3}, "is nan, in out, line 2"),
        ("n,x\na,>50\nb,1.7\n", {"column": "x", "take": "max"}, "line 2"),
        (CASES, {"after": "displ", "occurrence": 4, "column": 3}, "after matches 3 times"),
        (STEPS.format(""), {"column": 2, "table": 3}, "only 2 have"),
        (STEPS.format(""), {"column": 2, "until": "End"}, "has the text 'End'"),
        ("1 2000000*1.5\n", {"column": 2}, "over 100,000 values"),
        ("y = " + "900000*1.5 " * 1000, {"pattern": "y = (.+)"}, "over 1,000,000 values"),
        ("y = 1.000 e 6\n", {}, "is not a number"),
        ("y = 1.5 + 2.0j\n", {}, "is not a number"),
        ("1.5 " * 300_000, {"column": 2}, "longer than 1 MB"),
    ],
    ids=range(17),
)  # fmt: skip
def test_what_cannot_be_read_is_refused_by_its_place(read, text, rule, fault):
    assert fault in read(text, **rule).fault


@pytest.mark.parametrize(
    "cell",
    ["*****", "-nan(ind)", "NaN(0x1)", "1.#INF00e+000", "-1.#IND", "1.#QNAN", "1.#J", "#DIV/0!"],
)
@pytest.mark.parametrize("form", ["{} 1\n2.0 2\n3.0 3\n", "1.0,1\n{},2\n3.0,3\n", "1.0\n2.0\n{}\n"])
def test_no_spelling_of_a_missing_number_ends_a_table(read, cell, form):
    assert math.isnan(read(form.format(cell), column=1, take="max").value)


@pytest.mark.parametrize("gap", ["", "NA", "NaN", "#N/A"])
@pytest.mark.parametrize("row", range(4))
@pytest.mark.parametrize("keys", [[1, 2, 3, 4], "abcd", [f"2024-01-0{d}" for d in "1234"]], ids=str)
def test_a_gap_in_data_keeps_the_other_points_in_line(measured, gap, row, keys):
    values = [None if j == row else j + 0.5 for j in range(4)]
    text = "t,y\n" + "".join(f"{k},{v or gap}\n" for k, v in zip(keys, values, strict=True))
    warning = (
        f"has 1 gap among its 4 values, which the goal leaves out; the first is in line {row + 2}"
    )
    for column in ("y", 2):
        assert measured(text, column=column) == (values, [f"[data] y, in data, {warning}"])


@pytest.mark.parametrize(
    "content", ["y\n1\n\n3\n4\n", 'y\n1\n""\n3\n4\n', [["y"], [1], [None], [3], [4]]]
)
def test_a_blank_line_is_a_gap_in_data_of_one_column(measured, content):
    content = content if isinstance(content, str) else workbook_of(content)
    assert measured(content, column="y")[0] == measured(content, column=1)[0] == [1, None, 3, 4]
    assert measured(content, column="y", take="sum")[0] == 8


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("y\n1\n\n3\n\n5\n6\n", [1, None, 3, None, 5, 6]),
        ("y\n1\n\n3\n\n5\n\n", [1, 3, 5]),
        ('y\n""\n2\n""\n4\n""\n6\n""\n', [None, 2, None, 4, None, 6, None]),
        ("  t     y\n  1   1.0\n  2\n  3   3.0\n  4   4.0\n", [1, None, 3, 4]),
    ],
)
def test_gaps_are_told_from_spacing(measured, content, values):
    assert measured(content, column="y")[0] == values


@pytest.mark.parametrize(
    "cell", ["#DIV/0!", "#VALUE!", "#NAME?", "Err:502", "*****", "1.#INF", "inf"]
)
@pytest.mark.parametrize("row", range(3))
def test_an_error_in_data_is_refused_by_its_place(measured, cell, row):
    rows = [["t", "y"], *([j, cell if j == row else 1.5] for j in range(3))]
    with pytest.raises(ValueError, match=f"line {row + 2}"):
        measured("".join(f"{t},{y}\n" for t, y in rows), column="y")
    with pytest.raises(ValueError, match=f"line {row + 2}"):
        measured("".join(f"{y}\n" for _, y in rows), column="y")


@pytest.mark.parametrize(("n_empty", "values"), [(3, [-1, -9, -4]), (30, [-1, -9])])
def test_a_long_run_of_empty_pages_ends_a_table_with_a_doubt(measured, n_empty, values):
    empty = "".join(page(2 + k, 3, []) for k in range(n_empty))
    found, doubts = measured(page(1, 1, [-1, -9]) + empty + page(99, 3, [-4]), column="T3")
    assert found == values
    assert any("headers follow with no row" in doubt for doubt in doubts) == (n_empty == 30)


@pytest.mark.parametrize("units", ["      (x 1E-3)", " (s) (1000 kg)", " [s] [x 10^3]"])
@pytest.mark.parametrize("column", ["y", 2])
def test_a_power_of_ten_among_the_units_is_no_row(read, units, column):
    reading = read(f"  t     y\n{units}\n  1   2.5\n  2   3.5\n", column=column)
    assert (reading.value, reading.doubts) == ([2.5, 3.5], ())


def test_a_table_goes_on_below_a_line_that_says_so(read):
    text = "SAGS\n t    y\n 1  2.5\n 2  3.5\n\n (continued on next page)\n\fSAGS (continued)\n t    y\n 3  4.5\n"
    reading = read(text, after="SAGS", column="y")
    assert (reading.value, reading.doubts) == ([2.5, 3.5, 4.5], ())
