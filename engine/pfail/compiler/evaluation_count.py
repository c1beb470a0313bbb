"""Counts the points at which an analysis evaluates its model. Every kernel reports here."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class EvaluationCount:
    total: int = 0


_current: ContextVar[EvaluationCount | None] = ContextVar("evaluations", default=None)
_adding = threading.Lock()


def note_evaluations(points: int) -> None:
    if count := _current.get():
        with _adding:
            count.total += points


@contextmanager
def counted_evaluations() -> Iterator[EvaluationCount]:
    """The count of the block. At its end, that is added to the count of any block around it.

    A block that samples in machine code or on a cluster must set `total` itself.
    """
    token = _current.set(count := EvaluationCount())
    try:
        yield count
    finally:
        _current.reset(token)
        note_evaluations(count.total)
