import pytest

from cuckoopt import Choice, Integer, Real
from cuckoopt._study.definition.study import read_study

FILE = """# Träger
command = ["sim", "--width", "{width}", 4]
budget = 1e3
method = "MSSCS"
timeout = 1.5

[parameters]
width = { low = 0.01, high = 0.5, log = true }
ribs  = { low = 2, high = 12, integer = true }
steel = { choices = ["S235", 3, true] }
"""


def read(folder, content):
    path = folder / "study.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_study(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_editor_may_save_it(tmp_path, encoding, line_end):
    study = read(tmp_path, FILE.replace("\n", line_end).encode(encoding))
    variables = (Real(0.01, 0.5, True), Integer(2, 12), Choice(["S235", 3, True]))
    assert study.space.variables == variables
    assert study.command.description() == ["sim", "--width", "{width}", "4"]
    assert (study.new_search().settings()["budget"], study.timeout) == (1000, 1.5)


def test_a_code_page_is_not_guessed_for_a_value(tmp_path):
    with pytest.raises(ValueError, match="line 10 is not UTF-8"):
        read(tmp_path, FILE.replace("S235", "Stähl").encode("cp1252"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget", "budgte", "unknown key 'budgte'; did you mean 'budget'"),
        ("timeout = 1.5", "maximise = true", "did you mean 'maximize'"),
        ("[parameters]", "[Parameter]", "did you mean 'parameters'"),
        ("high = 0.5", "hihg = 0.5", "parameter 'width': unknown key 'hihg'; did you mean 'high'"),
        ("low = 2", "min = 2", "did you mean 'low'"),
        ("{width}", "{widht}", "not a parameter; did you mean 'width'"),
        ("{width}", "{print}", "for plain braces write {{print}}"),
        ("{width}", "{width:.3f}", "passed in full"),
        ("budget = 1e3", "", "budget is missing"),
        ("1e3", '"300"', "budget must be a number, not '300'"),
        ("1e3", "0", "budget must be a whole number from 1"),
        ("1e3", "", "line 3"),
        ("1.5", "nan", "timeout must be above 0"),
        ("timeout = 1.5", "workers = 0", "workers must be"),
        ("timeout = 1.5", 'maximize = "false"', "maximize must be true or false"),
        ("timeout = 1.5", "version = 4", "has version 4, and this release reads up to 3"),
        ("timeout = 1.5", "options = { alhpa = 1 }", "did you mean 'alpha'"),
        ("timeout = 1.5", "options = { x0 = 1 }", "unknown key 'x0'"),
        ("MSSCS", "cuckoo", "msscs"),
        ('["sim", "--width", "{width}", 4]', '"sim --width {width}"', "command must be a list"),
        ('["sim", "--width", "{width}", 4]', "[]", "must begin with the program"),
        ("ribs ", "workers = 4\nribs", "workers belongs above the line [parameters]"),
        ("ribs ", "value", "parameter 'value': results files have a column"),
        ("low = 0.01", "low = 0", "parameter 'width'"),
        ("low = 2,", "low = 2.5,", "parameter 'ribs'"),
        ("low = 2,", "", "parameter 'ribs': low is missing"),
        ("{ low = 2, high = 12, integer = true }", "[2, 12]", "write { low = 0, high = 1 }"),
        ('"S235"', '"3"', "the choice '3' is there twice"),
        ('"S235"', '"a\\u0000"', "can't hold"),
        ('"S235"', "[1]", "choices may hold text"),
        ('"S235", 3, true', "", "at least one choice"),
        ('"S235"', "[" * 5000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=r"study\.toml: ") as error:
        read(tmp_path, FILE.replace(old, new))
    assert message in str(error.value)


@pytest.mark.parametrize("name", ["peak", "peak[0]"])
@pytest.mark.parametrize("where", ["a template", "the command"])
def test_a_formula_of_outputs_fills_no_field(study, where, name):
    (study.folder / "deck").write_text(f"@{name}@" if where == "a template" else "@x@")
    command = ["echo", f"{{{name}}}" if where == "the command" else "{x}"]
    study.define(command=command, templates=["deck"], tables="[formulas]\npeak = 'x * stress'")
    assert f"{where} has the formula {name}, which needs an output" in study.refused("run")


def test_options_reach_the_method(tmp_path):
    study = read(tmp_path, FILE.replace("MSSCS", "cs") + "[options]\npa = 0.5\n")
    assert study.new_search().settings()["pa"] == 0.5


def test_an_endless_file_is_refused(study):
    study.path.symlink_to("/dev/zero")
    assert "limit of 16 MB" in study.refused("status")


def test_minimize_is_not_corrected_to_its_opposite(study):
    assert "a study minimises, unless" in study.define(minimize=True).refused("ask")
