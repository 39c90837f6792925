"""The steps of a study's command, and the plan that they become for one run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, NamedTuple

from cuckoopt._study.program.command import Command, Text
from cuckoopt._study.program.execution import PARAMS, STDOUT, Plan, PlannedStep


class Step(NamedTuple):
    command: Command
    stdin: Text
    stdout: str
    exit_codes: list[int]

    def description(self) -> Any:
        """A step that only has arguments is described by them alone."""
        streams = [self.stdin.given, self.stdout, self.exit_codes]
        return (
            self.command.words
            if streams == [PARAMS, STDOUT, [0]]
            else [self.command.words, *streams]
        )


@dataclass(frozen=True)
class Steps:
    """What a run does: its steps in turn, with the variables and patterns that they share."""

    steps: Sequence[Step]
    env: Mapping[str, Text]
    fail_on: list[str]

    @property
    def names(self) -> set[str]:
        """Those that have a placeholder."""
        parts = [*self.env.values(), *(p for s in self.steps for p in (s.command, s.stdin))]
        return {name for part in parts for name in part.names}

    def description(self) -> Any:
        """Data for JSON that changes whenever the steps do, and for one plain step is its words."""
        steps = [step.description() for step in self.steps]
        env = {name: text.given for name, text in self.env.items()}
        return [steps, env, self.fail_on] if steps[1:] or env or self.fail_on else steps[0]

    def shared_files(self) -> list[str]:
        """The files beside the study that every run is given, as the command spells them."""
        return list(dict.fromkeys(f for step in self.steps for f in step.command.shared_files()))

    def plan(self, values: Mapping[str, Any], timeout: float | None) -> Plan:
        env = {name: text.filled(values) for name, text in self.env.items()}
        steps = [
            PlannedStep(
                name=self._name(number, step),
                arguments=(
                    arguments := step.command.arguments(values, env if "PATH" in env else None)
                ),
                if_made=step.command.local_forms(values, arguments) if number > 1 else {},
                stdin=step.stdin.filled(values),
                stdout=step.stdout,
                exit_codes=step.exit_codes,
            )
            for number, step in enumerate(self.steps, 1)
        ]
        return Plan(steps=steps, env=env, fail_on=self.fail_on, timeout=timeout)

    def _name(self, number: int, step: Step) -> str:
        """With its program, and its script if it has one, as in `step 1 (python mesh.py)`."""
        if len(self.steps) == 1:
            return ""
        program, *others = step.command.words
        scripts = [word for word in others[:1] if "." in word and word[0].isalpha()]
        return f"step {number} ({' '.join([PurePath(program).name.strip('{}'), *scripts]):.80})"
