"""Texts with {name} placeholders, and the plan that a study's command becomes for one run."""

# ruff: noqa: PTH112, PTH113, PTH120 (Path's methods raise for a long argument)

import json
import os
import re
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from os.path import dirname, isdir, isfile
from pathlib import Path
from typing import Any

import numpy as np

from cuckoopt._base import platform
from cuckoopt._base.text import suggestion
from cuckoopt._study.program.execution import PARAMS, STDOUT, Plan, Step

_OPTION = re.compile(r"(-{0,2}[\w.-]+=)?")


def spelling(value: Any) -> str:
    """A parameter's value as text, in full precision."""
    if isinstance(value, float) and -1e-4 < value < -1e-12:
        return np.format_float_positional(value)  # argparse takes -1e-05 for an option
    return value if isinstance(value, str) else json.dumps(value)


def filled(text: str, values: Mapping[str, Any]) -> str:
    """{python} is the Python that runs cuckoopt, since no one name finds it on every system."""

    def replacement(match: re.Match[str]) -> str:
        dollar, name = match.groups()
        if name is None:
            return match[0][0]
        if name in values:
            return dollar + spelling(values[name])
        return sys.executable if match[0] == "{python}" else match[0]

    # A choice must reach the program even under a locale that can't spell it.
    return os.fsdecode(re.sub(_braces(text), replacement, text).encode(errors="surrogateescape"))


def placeholders(text: str, names: Collection[str], kind: str = "a parameter") -> set[str]:
    """Those of the `names` that the text has. Other braces, as in JSON or awk, are plain text."""
    found = set()
    for dollar, inside in re.findall(_braces(text), text):
        formatted = re.fullmatch(r"(.+):[\d.]*[defg]", inside)
        is_element = f"{inside.partition('[')[0]}[0]" in names
        if inside in names:
            found.add(inside)
        elif dollar or inside == "python":  # such as a shell's ${HOME}
            continue
        elif formatted and (name := formatted[1]) in names:
            raise ValueError(f"{{{inside}}}, but numbers are passed in full: write {{{name}}}")
        elif re.fullmatch(r"[^\W\d][\w-]*", inside) or inside.strip() in names or is_element:
            hint = suggestion(inside, names) or f"; for plain braces write {{{{{inside}}}}}"
            raise ValueError(f"{{{inside}}}, which is not {kind}{hint}")
    return found


def _braces(text: str) -> str:
    """A pattern for what may be a placeholder. In a text with {{, doubled braces stand for one."""
    return (r"\{\{|\}\}|" if "{{" in text else "") + r"(\$?)\{([^{}]*)\}"


@dataclass(frozen=True)
class Command:
    given: Plan
    """As the study file has it, with its placeholders."""
    names: set[str]
    """Those that have a placeholder."""
    folder: Path
    local: Collection[str]
    """The paths that each run has for itself, and so does not take from the study's `folder`."""

    @property
    def words(self) -> list[str]:
        return [word for step in self.given["steps"] for word in step["arguments"]]

    def description(self) -> Any:
        """Data for JSON that changes whenever the steps do, and for one plain step is its words."""
        steps, env, fail_on = self.given["steps"], self.given["env"], self.given["fail_on"]
        streams = [[step["stdin"], step["stdout"], step["exit_codes"]] for step in steps]
        is_plain = streams == [[PARAMS, STDOUT, [0]]] and not (env or fail_on)
        return self.words if is_plain else [steps, env, fail_on]

    def shared_files(self) -> list[str]:
        """The files beside the study that every run is given, as the command spells them."""
        words = (filled(word, {}) for word in self.words if not placeholders(word, self.names))
        paths = dict.fromkeys(map(_path_in, words))
        return [path for path in paths if self._may_be_shared(path) and isfile(self.folder / path)]

    def plan(self, values: Mapping[str, Any]) -> Plan:
        """Paths beside the study file become absolute, to work from any folder."""
        values, blanks = {n: values[n] for n in self.names}, dict.fromkeys(self.names, "")
        env = {name: filled(text, values) for name, text in self.given["env"].items()}
        steps: list[Step] = []
        for step in self.given["steps"]:
            program, *words = (filled(word, values) for word in step["arguments"])
            bare = (filled(word, blanks) for word in step["arguments"][1:])
            arguments = [self._program(program, env), *map(self._anchored, words, bare)]
            # A bare program's name is no path, as it may be on the PATH.
            as_written = [program if dirname(program) else arguments[0], *words]
            pairs = zip(arguments, as_written, strict=True) if steps else ()
            if_made = {new: (_path_in(old), old) for new, old in pairs if new != old}
            stdin = filled(step["stdin"], values)
            steps.append(step | {"arguments": arguments, "if_made": if_made, "stdin": stdin})
        return self.given | {"steps": steps, "env": env}

    def _program(self, word: str, env: dict[str, str]) -> str:
        beside = str(self.folder / word)
        if self._is_local(word) and isfile(beside):
            return f"./{word}"
        if (found := platform.program_at(beside)) or dirname(word):
            return found or beside
        found = platform.program_on_path(word, env if "PATH" in env else None)
        return found or (beside if isfile(beside) else word)

    def _anchored(self, word: str, bare: str) -> str:
        """`bare` is the word without its placeholders: a choice alone is never taken for a path."""
        option = bare.removesuffix(_path_in(bare))
        for prefix in ("", option) if option and word.startswith(option) else ("",):
            path = word.removeprefix(prefix)
            beside = f"{self.folder}{os.sep}{path}"  # which keeps a final slash
            is_there = isfile(beside) or (dirname(path) and isdir(beside))
            if bare != prefix and is_there and self._may_be_shared(path):
                return prefix + beside
        return word

    def _may_be_shared(self, path: str) -> bool:
        return not platform.is_anchored(path) and not self._is_local(path)

    def _is_local(self, word: str) -> bool:
        """A folder counts if the run has it, or a part of it."""
        path = platform.normal_path(word) + "/"
        return any(path.startswith(f"{own}/") or own.startswith(path) for own in self.local)


def _path_in(word: str) -> str:
    """What follows `--option=`, or else the whole word."""
    return _OPTION.sub("", word, count=1)
