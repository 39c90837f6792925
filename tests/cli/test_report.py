"""The commands `report` and `plot`."""

import os
import signal
import time

import pytest
import sample_trials
from studies import wait_for

from cuckoopt import minimize
from cuckoopt._cli import main

RELOADS = "location.reload"


def text_of(path):
    return path.read_text(encoding="utf-8") if path.exists() else ""


def test_a_study_s_report_names_the_best_trial_s_folder_and_the_failures(study):
    study.define("[ $n = 1 ] && { echo no mesh >&2; exit 3; }; echo $((9 - n))", budget=4).ok("run")
    path = study.path.with_suffix(".report.html")
    assert study.ok("report").out == f"{path}\n"
    page = text_of(path)
    assert "The best design is trial 3, with value = 6." in page
    assert "<code>study.trials/000003</code>" in page
    assert "1 of the 4 trials failed." in page
    assert "no mesh" in page
    assert RELOADS not in page


def test_before_the_first_result_and_under_a_command_that_never_worked(study):
    path = study.folder / "r.html"
    study.define("exit 3", budget=30).ok("report", "--out", path)
    assert "No trial has finished yet." in text_of(path)
    assert not study.path.with_suffix(".sqlite").exists()
    study("run")
    study.ok("report", "--out", path)
    assert "All 10 trials failed" in text_of(path)


def test_a_checkpoint_serves_too_and_is_never_overwritten(tmp_path, capsys):
    optimizer = sample_trials.optimizer({"x": (0, 1)})
    optimizer.tell(optimizer.ask(3), [5, 4, 6])
    optimizer.save(path := tmp_path / "beam.ckpt")
    saved = path.read_bytes()
    assert main(["report", str(path)]) == main(["plot", str(path)]) == 0
    assert "The best design is trial 1, with value = 4." in text_of(tmp_path / "beam.report.html")
    assert (tmp_path / "beam.plot.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(SystemExit):
        main(["report", str(path), "--out", str(path)])
    assert "would overwrite" in capsys.readouterr().err
    assert path.read_bytes() == saved


def test_what_is_refused(study):
    assert "nothing to plot" in study.define().refused("plot")
    study.tell("x,value\n0.5,1\n")
    assert "the formats are png" in study.refused("plot", "--out", study.folder / "plot.pgf")
    journal = study.path.with_suffix(".sqlite")
    assert "not an .html file" in study.refused("report", "--out", journal)
    assert "No such file" in study.refused("report", "--out", study.folder / "gone" / "r.html")


@pytest.mark.parametrize("edit", [{"maximize": True}, {"budget": "many"}])
def test_an_edited_study_draws_a_warning_but_its_results_are_shown(study, edit):
    study.define().tell("x,value\n0.5,1\n0.6,2\n")
    assert "warning" in study.define(**edit).ok("report").err
    assert "with value = 1." in text_of(study.path.with_suffix(".report.html"))


def test_watching_follows_a_run_to_its_end(study):
    path = study.path.with_suffix(".report.html")
    script = "[ $n = 2 ] && until [ -e ../../go ]; do sleep 0.05; done; echo $((9 - n))"
    watcher = study.define(script, budget=3, workers=1).start("report", "--watch")
    wait_for(lambda: "No trial has finished yet." in text_of(path), 0.2)
    runner = study.start("run")
    wait_for(lambda: "The best design is trial 1" in text_of(path), 0.2)
    assert RELOADS in text_of(path)
    (study.folder / "go").touch()
    assert (runner.wait(60), watcher.wait(60)) == (0, 0)
    assert "The best design is trial 2" in text_of(path)
    assert RELOADS not in text_of(path)


def test_ctrl_c_leaves_a_page_that_no_longer_reloads(study):
    path = study.path.with_suffix(".report.html")
    watcher = study.define().start("report", "--watch", preexec_fn=hear_ctrl_c)
    wait_for(path.exists)
    watcher.send_signal(signal.SIGINT)
    assert watcher.wait(60) == 0
    assert RELOADS not in text_of(path)


def hear_ctrl_c():
    """Which a job in the background does not."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_watching_ends_once_the_run_is_killed(study, monkeypatch):
    monkeypatch.setattr("cuckoopt._cli.report._GRACE", 0)
    runner = study.define("[ $n = 1 ] && { touch ../../in; sleep 9; }; echo 1", workers=1).start(
        "run"
    )
    wait_for((study.folder / "in").exists)
    runner.kill()
    runner.wait(60)
    assert "is not running" in study.ok("report", "--watch").err
    assert RELOADS not in text_of(study.path.with_suffix(".report.html"))


def test_watching_ends_once_a_checkpoint_has_long_been_silent(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("cuckoopt._cli.report._GRACE", 0)
    path = tmp_path / "run.ckpt"
    minimize(sum, [(0, 1)], budget=9, checkpoint=path, callback=lambda _: True)
    os.utime(path, (0, time.time() - 60))
    assert main(["report", str(path), "--watch"]) == 0
    assert "has not changed for" in capsys.readouterr().err
