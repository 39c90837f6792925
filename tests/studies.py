"""A study in a scratch folder, and the command line that drives it."""

import contextlib
import csv
import io
import json
import subprocess
import sys
import time
from typing import NamedTuple

import psutil

from cuckoopt._cli import main

ONE_PARAMETER = "x = { low = 0, high = 1 }"
SOLVER = r"""awk '{ printf "reading\nmass = %.17g kg\n", 2 * $1
    printf "results\nstress %.9f\nsag %.9f\n", 100 * $1, 1 - $1 > "out.dat" }' $1"""


class Reply(NamedTuple):
    status: int
    out: str
    err: str


class Workbench:
    """`sim.sh` is the program. It gets x as $1, and each start adds its trial to `calls`."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.path = folder / "study.toml"
        self.processes = []

    def define(self, script=None, parameters=ONE_PARAMETER, tables="", **keys):
        if script is not None:
            self.script(script)
            keys.setdefault("command", ["sh", "sim.sh", "{x}"])
        keys = {"budget": 12, "method": "cs", "seed": 1} | keys
        lines = [f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in keys.items() if v != ...]
        text = "\n".join([*lines, "[parameters]", parameters, tables, ""])
        self.path.write_text(text, encoding="utf-8")
        return self

    def define_deck(self, script=SOLVER, **keys):
        """The program gets a deck of x as $1. It prints the mass, and writes the sag to a file."""
        (self.folder / "deck.in").write_text("@x:6@\n")
        usual = {
            "command": ["sh", "sim.sh", "deck.in"],
            "templates": ["deck.in"],
            "objective": "mass",
            "constraints": ["sag <= 0.6"],
            "parameters": "x = { low = 0, high = 1, start = 0.75 }",
            "tables": "[outputs]\nsag = { file = 'out.dat', pattern = 'sag (.+)' }",
        }
        return self.define(script, **usual | keys)

    def trial_folder(self, trial_id):
        return self.folder / f"study.trials/{int(trial_id):06}"

    def script(self, script):
        prologue = "n=${PWD##*/}; [ $n = check ] || n=$((1$n - 1000000)); echo $n >> ../../calls\n"
        (self.folder / "sim.sh").write_text(prologue + script + "\n")

    def __call__(self, command, *arguments):
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            try:
                status = main([command, str(self.path), *map(str, arguments)])
            except SystemExit as stop:
                status = stop.code
        return Reply(status, out.getvalue(), err.getvalue())

    def ok(self, *arguments):
        reply = self(*arguments)
        assert reply.status == 0, reply.err
        return reply

    def refused(self, *arguments):
        reply = self(*arguments)
        assert (reply.status, reply.out, reply.err.count("\n")) == (2, "", 1), reply
        return reply.err

    def start(self, command, *arguments, **options):
        line = [sys.executable, "-m", "cuckoopt", command, self.path, *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        self.processes.append(subprocess.Popen(line, **pipes | options))
        return self.processes[-1]

    def results(self, content):
        path = self.folder / "results.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def tell(self, content):
        return self.ok("tell", self.results(content)).err

    def status(self):
        return json.loads(self.ok("status", "--json").out)

    def trials(self):
        """The export, without the times."""
        return [row | {"seconds": None} for row in rows(self.ok("export").out)]

    def numbers(self, name):
        path = self.folder / name
        return [int(word) for word in path.read_text().split()] if path.exists() else []


def rows(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def wait_for(condition, pause=0.02):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(pause)


def alive(pids):
    def is_alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [pid for pid in pids if is_alive(pid)]
