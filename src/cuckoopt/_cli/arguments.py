"""What the commands' parsers share."""

import argparse
from typing import Any, NoReturn, TypeAlias

Commands: TypeAlias = "argparse._SubParsersAction[Parser]"


class Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> tuple[Any, list[str]]:
        """A command's `values`, such as depth=40, may also follow its flags."""
        found, rest = super().parse_known_args(args, namespace)
        if not isinstance(getattr(found, "values", None), list):
            return found, rest
        found.values = [*found.values, *(word for word in rest if not word.startswith("-"))]
        return found, [word for word in rest if word.startswith("-")]

    def error(self, message: str) -> NoReturn:
        """One line, without the usage text."""
        self.exit(2, f"{self.prog}: {' '.join(message.splitlines())}\n")


def count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    try:
        if text.isdecimal():
            return int(text)
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")


def option(text: str) -> tuple[str, float | str]:
    """NAME=VALUE, where the value is a number or a word."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    try:
        return name, float(value)
    except ValueError:
        return name, value
