"""`progress=`: how every long analysis tells its caller how far it is."""

import inspect
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pfail.errors import InputError, shorten

_UPDATE_SECONDS = 0.1


@dataclass(frozen=True)
class Progress:
    """How far an analysis is.

    Attributes
    ----------
    done : float
        The share of the work that is done, from 0 to 1.
    samples : int
        The samples so far of a run or a sweep. Other analyses give 0.
    pf : float
        The estimate so far of a run. Other analyses give NaN.
    text : str
        The present step in words, such as "12 of 40 points".
    """

    done: float
    samples: int = 0
    pf: float = math.nan
    text: str = ""


# The second form gets `done` and `text`. `compare`, `design` and `sweep` were released with it.
ProgressCallback = Callable[[Progress], Any] | Callable[[float, str], Any]


class ProgressReporter:
    """Calls a callback of either form. One that fits both gets the form that `prefer_two` says."""

    def __init__(self, callback: ProgressCallback | None = None, prefer_two: bool = False) -> None:
        self._callback: Any = callback
        self._told = 0.0
        fitting = [count for count in (1, 2) if callback is None or _takes(callback, count)]
        if not fitting:
            raise InputError(
                "progress: expected a function that takes one argument, a Progress, not "
                + shorten(repr(callback))
            )
        self._two = 2 in fitting if prefer_two else 1 not in fitting

    def is_due(self) -> bool:
        """For a loop that could report more often than anyone can read."""
        return self._callback is not None and time.perf_counter() - self._told > _UPDATE_SECONDS

    def __call__(self, done: float, text: str, samples: int = 0, pf: float = math.nan) -> None:
        self._told = time.perf_counter()
        if self._callback is not None:
            self._callback(*(done, text) if self._two else [Progress(done, samples, pf, text)])


def _takes(callback: Any, count: int) -> bool:
    try:
        inspect.signature(callback).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # Some built-in functions have no signature.
        pass
    return True
