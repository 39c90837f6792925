"""Files that one system writes and another opens: exchange.py write|check FOLDER.

`write` leaves a checkpoint of each method in mid-run, and half of the README's study.
`check` goes on from them, and must end where `write` did when it went on itself.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import cuckoopt

EXAMPLES = Path(__file__).parents[2] / "docs/examples"
METHODS = ("cs", "gfcs", "msscs", "msacs", "auto")
PROBLEM = cuckoopt.cec2013(11, 10)


def drive(optimizer, passes=10**9):
    for _ in range(passes):
        if optimizer.done:
            break
        batch = optimizer.ask()
        optimizer.tell(batch, PROBLEM(batch.x))
    return optimizer.result.fun.hex()


def command(*arguments):
    line = [sys.executable, "-m", "cuckoopt", *arguments]
    return subprocess.run(line, check=True, stdout=subprocess.PIPE).stdout


def run_study(study, budget):
    lines = (EXAMPLES / study.name).read_text(encoding="utf-8").splitlines()
    kept = [line for line in lines if not line.startswith("budget")]
    study.write_text("\n".join([f"budget = {budget}", *kept]), encoding="utf-8")
    command("run", study)


def summary(study):
    status = json.loads(command("status", study, "--json"))
    return {key: status[key] for key in ("nfev", "nfail", "fun", "params", "outputs")}


def write(folder):
    folder.mkdir(parents=True)
    expected = {}
    for method in METHODS:
        options = {"surrogate": False} if method == "auto" else {}
        optimizer = cuckoopt.Optimizer(PROBLEM, budget=5000, method=method, seed=1, **options)
        drive(optimizer, passes=10)
        optimizer.save(folder / f"{method}.ckpt")
        expected[method] = drive(optimizer)
    shutil.copy(EXAMPLES / "jib.py", folder)
    run_study(folder / "jib.toml", 8)
    expected["study"] = summary(folder / "jib.toml")
    (folder / "expected.json").write_text(json.dumps(expected), encoding="utf-8")


def check(folder):
    expected = json.loads((folder / "expected.json").read_bytes())
    for method in METHODS:
        assert drive(cuckoopt.load(folder / f"{method}.ckpt")) == expected[method], method
    study = folder / "jib.toml"
    assert summary(study) == expected["study"]
    run_study(study, 12)
    assert summary(study)["nfev"] == 12
    assert len(list(folder.glob("jib.trials/*"))) == 12


{"write": write, "check": check}[sys.argv[1]](Path(sys.argv[2]))
