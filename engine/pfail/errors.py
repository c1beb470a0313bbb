"""The errors that a user can meet, and the helpers that word them."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")


class PfailError(Exception):
    """Base of every error that pfail raises on purpose."""

    exit_status = 1


class InputError(PfailError, ValueError):
    """Bad input. Each of `problems` names a place and a cause."""

    exit_status = 2

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class AnalysisError(PfailError):
    """No trustworthy answer. `result` holds what was found on the way, if anything."""

    exit_status = 3

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C. `result` is the estimate so far, or None if there was none yet."""

    exit_status = 130

    def __init__(self, result: Any = None) -> None:
        super().__init__("interrupted")
        self.result = result


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before each problem raised in the block."""
    try:
        yield
    except InputError as error:
        if not place:
            raise
        raise InputError(*(f"{place}: {problem}" for problem in error.problems)) from None


class Problems:
    """Collects problems, so that the user hears of all of them at once."""

    SHOWN = 50

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, problem: str) -> None:
        self.found.append(problem)

    @contextmanager
    def at(self, place: str = "") -> Iterator[None]:
        """Record an InputError from the block, and carry on after it."""
        try:
            with located(place):
                yield
        except InputError as error:
            self.found.extend(error.problems)

    def raise_any(self) -> None:
        found = list(dict.fromkeys(self.found))
        if len(found) > self.SHOWN:
            found[self.SHOWN :] = [f"and {len(found) - self.SHOWN} more problems"]
        if found:
            raise InputError(*found)


def shorten(text: object, length: int = 60) -> str:
    """`text` on one line, cut to a length that suits a message."""
    line = " ".join(str(text).split())
    return line if len(line) <= length else line[: length - 1] + "…"


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Word an unknown name: with the nearest known one, else with the choices if they are few."""
    choices = list(known)
    message = f'unknown {kind} "{shorten(name)}"'
    folded = {choice.casefold(): choice for choice in reversed(choices[:1200])}
    if near := difflib.get_close_matches(str(name)[:60].casefold(), folded, n=1):
        return f'{message}; did you mean "{folded[near[0]]}"?'
    if 0 < len(choices) <= 16:
        return f"{message}; choose from {', '.join(choices)}"
    return message


def check_type(name: str, value: T, kind: Any, expected: str) -> T:
    """The argument `name` of a public call, if it is of the right `kind`."""
    if not isinstance(value, kind):
        raise InputError(f"{name}: expected {expected}, not {shorten(repr(value))}")
    return value


class Outage(AnalysisError):
    """The cluster or the file system failed. The same work can succeed once that is fixed."""
