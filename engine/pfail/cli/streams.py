"""Standard output and error that survive a closed pipe, a full disk and a narrow encoding."""

import io
import os
import sys
from collections.abc import Callable
from typing import Any

from pfail.results.display import SPELL_OUT


class GuardedStream(io.TextIOWrapper):
    """Keeps the first `error` and drops the rest of the text, so that the command can finish.

    If the reader closes the pipe early, the report and the exit status must not be lost.
    """

    error: OSError | None = None
    # Held because it would close the shared buffer if it were collected.
    replaced: io.TextIOWrapper

    def write(self, text: str) -> int:
        self._attempt(super().write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(super().flush)

    def _attempt(self, step: Callable[..., Any], *arguments: str) -> None:
        try:
            step(*arguments)
        except OSError as error:
            self.error = self.error or error
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self.fileno())


def guard() -> None:
    """Replace standard output and standard error by guarded streams."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name) or open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115
        if isinstance(stream, io.TextIOWrapper):
            lines = stream.line_buffering or stream.write_through
            guarded = GuardedStream(stream.buffer, stream.encoding, SPELL_OUT, line_buffering=lines)
            guarded.replaced = stream
            setattr(sys, name, guarded)


def lost_output() -> OSError | None:
    """The error that lost the results, unless the reader closed the pipe, as `head` does."""
    sys.stdout.flush()
    error = getattr(sys.stdout, "error", None)
    return None if isinstance(error, BrokenPipeError) else error
