"""Reading what a study file says of its program: the steps, their inputs, and the queue."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

from cuckoopt._base.platform import is_anchored, normal_path
from cuckoopt._base.text import read_at_most, within
from cuckoopt._study.definition import keys
from cuckoopt._study.definition.keys import LIST, TABLE, TEXT, TEXTS, as_list, scalar_text
from cuckoopt._study.paths import Paths
from cuckoopt._study.program.command import Command, placeholders
from cuckoopt._study.program.execution import OWN_FILES, PARAMS, STDOUT, Plan, Step
from cuckoopt._study.program.inputs import Inputs
from cuckoopt._study.program.templates import Template, Variables
from cuckoopt._study.reading.patterns import Pattern

MAX_STEPS = 1000
MAX_TEMPLATE_MEGABYTES = 500

_CODES = keys.Kind("a list of whole numbers, like [0, 3]", (list, int), int)
_STEP_KEYS = {"run": LIST, "stdin": TEXT, "stdout": TEXT, "exit_codes": _CODES}
_COMMAND_KEYS = {"stdin": TEXT, "exit_codes": _CODES, "fail_on": TEXTS, "env": TABLE}
KEYS = {"command": LIST, **_COMMAND_KEYS, "templates": TEXTS, "files": TEXTS, "marker": TEXT}

_ONE_JOB = "each run is one job, which cuckoopt submits and follows itself"
_REFUSED_OPTIONS = {
    **dict.fromkeys(("--array", "-a", "--wrap", "--wait", "-W", "--test-only"), _ONE_JOB),
    **dict.fromkeys(("--chdir", "-D"), "each job runs in its own folder"),
    **dict.fromkeys(("--clusters", "--cluster", "-M"), "set SLURM_CLUSTERS instead"),
}


def read_program(
    table: Mapping[str, Any], paths: Paths, variables: Variables, outputs: Collection[str]
) -> tuple[Command | None, Inputs]:
    """`variables` may fill fields and placeholders. `outputs` are the files that are read."""
    plan, names = _plan(table), set()
    texts = [(f"[env] {name}", text) for name, text in plan["env"].items()]
    for step in plan["steps"]:
        texts += [("stdin", step["stdin"]), *(("command", word) for word in step["arguments"])]
    for key, text in texts:
        with within(f"{key} has "):
            names |= placeholders(text, variables)

    folder, steps, marker = paths.file.parent, plan["steps"], table.get("marker", "@")
    if not marker or re.search(r"[\w\s:]", marker):
        raise ValueError(f"marker must be punctuation, like '@' or '%%', not {marker!r:.80}")
    files, templates = as_list(table.get("files", [])), as_list(table.get("templates", []))
    templates = [*templates, *_fed(steps, [*templates, *files], folder, names)]
    written = {*outputs, *(step["stdout"] for step in steps if step["stdout"] != STDOUT)}
    listed, decks = _places([*files, *templates], folder, written), {}
    for name in templates:
        with within(f"the template {name}: "):
            if not (path := folder / name).is_file():
                raise ValueError("it is not a file" if path.exists() else "there is no such file")
            with path.open("rb") as file:
                data = read_at_most(file, MAX_TEMPLATE_MEGABYTES)
            decks[_place(name)] = Template(data, variables, marker)
    for step in steps:
        step["stdin"] = PARAMS if normal_path(step["stdin"]) == PARAMS else _place(step["stdin"])
    command = Command(plan, names, folder, {*listed, *written}) if steps else None
    return command, Inputs(paths.trials, listed, decks, marker, written)


def read_slurm_options(table: Mapping[str, Any]) -> list[str]:
    with within("[slurm] "):
        keys.check_keys(table, {"options": TEXTS})
        options = as_list(table.get("options", []))
        for option in options:
            name = option.partition("=")[0] if option.startswith("--") else option[:2]
            if name in _REFUSED_OPTIONS:
                raise ValueError(f"options can't have {name}: {_REFUSED_OPTIONS[name]}")
    return options


def _plan(table: Mapping[str, Any]) -> Plan:
    """With its placeholders. It has no steps if the study has no command."""
    plan = Plan(steps=[], env={}, fail_on=[], timeout=table.get("timeout"))
    if (command := table.get("command")) is None:
        for key in sorted(_COMMAND_KEYS.keys() & table.keys()):
            raise ValueError(f"{key} goes with a command, and there is none")
        return plan
    entries = command if command and isinstance(command[0], list | dict) else [command]
    if len(entries) > MAX_STEPS:
        raise ValueError(f"command has over {MAX_STEPS:,} steps, the limit")
    for number, entry in enumerate(entries, 1):
        step = _step(f"step {number} of command" if entries is command else "command", entry, table)
        step["name"] = f"step {number} ({_title(*step['arguments']):.80})" if entries[1:] else ""
        plan["steps"].append(step)
    for name, value in table.get("env", {}).items():
        if not re.fullmatch(r"[^=\0]+", name):
            raise ValueError(f"[env] can't have a variable called {name!r:.80}")
        plan["env"][name] = scalar_text(f"[env] {name}", value)
    with within("fail_on: "):
        for text in as_list(table.get("fail_on", [])):
            Pattern(text, captures=False)
            plan["fail_on"].append(text)
    return plan


def _step(where: str, entry: Any, defaults: Mapping[str, Any]) -> Step:
    if not isinstance(entry, list | dict):
        raise ValueError(f'{where} must be a list, like ["ccx"], or a table, not {entry!r:.80}')
    own: Any = entry if isinstance(entry, dict) else {"run": entry}
    with within(f"{where}: "):
        keys.check_keys(own, _STEP_KEYS)
        if "run" not in own:
            raise ValueError('run is missing, as in { run = ["ccx", "arm"] }')
        words = [scalar_text("its arguments", word) for word in own["run"]]
        stdout = _stdout(own["stdout"]) if "stdout" in own else STDOUT
    if not words or not words[0]:
        raise ValueError(f"{where} must begin with the program to run")
    given = {"stdin": PARAMS, "exit_codes": 0, **defaults, **own}
    stdin, codes = given["stdin"], as_list(given["exit_codes"])
    if not codes or any(type(code) is not int or not 0 <= code < 2**32 for code in codes):
        raise ValueError(f"exit_codes must list those of success, like [0, 3], not {codes!r:.80}")
    return Step(name="", arguments=words, if_made={}, stdin=stdin, stdout=stdout, exit_codes=codes)


def _title(program: str, first: str = "", *_: str) -> str:
    """The program, and its script if it has one, as in `python mesh.py`."""
    name = PurePath(program).name.strip("{}")
    return f"{name} {first}" if "." in first and first[0].isalpha() else name


def _stdout(name: str) -> str:
    path = normal_path(name)
    if is_anchored(path) or "/" in path or "\0" in path or path in (".", "..", *OWN_FILES):
        raise ValueError(f"stdout must be a new file's name, with no folder, not {name!r:.80}")
    return path


def _fed(steps: list[Step], listed: list[str], folder: Path, names: set[str]) -> Iterator[str]:
    """The `stdin` files that are not `listed`, nor made by a step. They are templates too."""
    own = {*map(_place, listed), *OWN_FILES}
    for step in steps:
        name, path = step["stdin"], normal_path(step["stdin"])
        is_in_a_listed_folder = any(path.startswith(f"{place}/") for place in own)
        if path in own or placeholders(name, names):
            pass
        elif (folder / name).is_file():
            yield from () if _place(name) in own else [name]
        elif step is steps[0] and not is_in_a_listed_folder:
            raise ValueError(f"stdin: there is no file {name!r:.80} beside the study file")
        own.add(step["stdout"])


def _place(listed: str) -> str:
    """Where a listed path goes in a trial's folder. One from elsewhere keeps only its name."""
    path = Path(normal_path(listed))
    place = path.name if path.anchor or ".." in path.parts else path.as_posix()
    if place in ("", ".", "..") or "\0" in place:
        raise ValueError(f"{listed!r} can't be copied into a trial's folder; name what is in it")
    if place in OWN_FILES:
        raise ValueError(f"each trial has a {place} of its own, so give {listed!r} another name")
    return place


def _places(listed: list[str], folder: Path, written: Collection[str]) -> dict[str, Path]:
    seen: dict[str, str] = {}
    for name in listed:
        if (place := _place(name)) in written:
            raise ValueError(
                f"{name} is both given to each trial and read as its output, so an old result "
                "could pass for a new one; take it out of templates and files"
            )
        if normal_path(seen.setdefault(place, name)) != normal_path(name):
            raise ValueError(f"{seen[place]} and {name} would both be {place} in a trial's folder")
    return {place: folder / name for place, name in seen.items()}
