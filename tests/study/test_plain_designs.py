"""A study that is a plain design of experiments, and has no objective."""


def define(study, **keys):
    keys = {"method": "grid", "budget": 3, "parameters": "x = { low = 1, high = 3 }"} | keys
    return study.define(**keys)


def test_every_printed_output_is_kept(study):
    define(study, command=["printf", "mass = 0\\nmass = {x}\\nsag: 2 mm\\nnote: none\\n"]).ok("run")
    trials = study.trials()
    assert sorted((t["mass"], t["sag"]) for t in trials) == [(f"{x}.0", "2.0") for x in (1, 2, 3)]
    assert not trials[0].keys() & {"objective", "value", "note"}
    assert "value" not in study.ok("run", "x=1.5").out
    assert "4 already recorded" in study.tell(study.ok("export").out)


def test_a_bare_number_is_ranked_and_logged(study):
    define(study, command=["echo", "{x}"]).ok("run")
    assert study.status()["fun"] == 1
    assert sorted(trial["value"] for trial in study.trials()) == ["1.0", "2.0", "3.0"]
    study.ok("export", "--ioh", str(study.folder / "log"))
    assert list((study.folder / "log").glob("*.json"))


def test_a_program_that_prints_no_output_is_told_so(study):
    assert "no output was found" in define(study, command=["echo", "done"])("run").err


def test_any_column_of_a_sheet_is_an_output(study):
    assert define(study).ok("ask", "-n", "3").out.startswith("id,x,value")
    sheet = "id,mass,remark\n0,5,fine\n1,failed,\n2,,next week\n"
    assert "recorded 2 results (1 failed); 1 not finished" in study.tell(sheet)
    assert "2 already recorded" in study.tell(sheet)
    assert [(t["mass"], t["status"]) for t in study.trials()] == [
        ("5.0", "ok"),
        ("", "failed"),
        ("", "pending"),
    ]


def test_no_cell_of_a_sheet_is_passed_over_in_silence(study):
    define(study).ok("ask", "-n", "2")
    doubtful = study.results('id,mass,sag\n0,5,"1,234"\n')
    assert "sag: '1,234' may mean 1.234 or 1234" in study.refused("tell", doubtful)
    study.tell("id,mass\n0,5\n")
    failure = study.results("id,mass\n0,failed\n")
    assert "trial 0 is failed here, but not in the journal" in study.refused("tell", failure)
    study.ok("tell", failure, "--amend")
    assert study.trials()[0]["status"] == "failed"
