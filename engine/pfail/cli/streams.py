"""Standard output and error that survive a closed pipe, a full disk and a narrow encoding."""

import io
import os
import sys
from collections.abc import Callable
from typing import Any

from pfail.results.display import SPELL_OUT


class GuardedStream(io.TextIOWrapper):
    """Keeps the first `trouble` and drops the rest of the text, so that the command can finish.

    A reader who leaves early must cost neither a report nor the exit status.
    """

    trouble: OSError | None = None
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
            self.trouble = self.trouble or error
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self.fileno())


def guard() -> None:
    """Put an Outlet in place of both streams."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name) or open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115
        if isinstance(stream, io.TextIOWrapper):
            lines = stream.line_buffering or stream.write_through
            outlet = GuardedStream(stream.buffer, stream.encoding, SPELL_OUT, line_buffering=lines)
            outlet.replaced = stream
            setattr(sys, name, outlet)


def lost_output() -> OSError | None:
    """Why the results did not arrive, unless their reader left, as `head` does."""
    sys.stdout.flush()
    trouble = getattr(sys.stdout, "trouble", None)
    return None if isinstance(trouble, BrokenPipeError) else trouble
