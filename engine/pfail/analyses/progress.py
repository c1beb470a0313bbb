"""`progress=`: how every long analysis tells its caller how far it is."""

import inspect
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pfail.errors import wrong_type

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
    """Calls a callback of either form. If it accepts both, `prefer_two` decides the form."""

    def __init__(self, callback: ProgressCallback | None = None, prefer_two: bool = False) -> None:
        self._callback: Any = None if callback is False else callback
        self._reported = 0.0
        order = (2, 1) if prefer_two else (1, 2)
        self._counts = [n for n in order if self._callback is None or _takes(callback, n)]
        if not self._counts:
            raise wrong_type("progress", callback, "a function that takes one argument, a Progress")

    def is_due(self) -> bool:
        """Whether it is time for another report. A fast loop asks this first."""
        return self._callback is not None and time.perf_counter() - self._reported > _UPDATE_SECONDS

    def __call__(self, done: float, text: str, samples: int = 0, pf: float = math.nan) -> None:
        self._reported = time.perf_counter()
        if self._callback is None:
            return
        forms: dict[int, list[Any]] = {1: [Progress(done, samples, pf, text)], 2: [done, text]}
        try:
            self._callback(*forms[self._counts[0]])
        except TypeError as error:
            # A built-in function with no signature shows only now which form it takes.
            if len(self._counts) == 1 or (error.__traceback__ and error.__traceback__.tb_next):
                raise
            del self._counts[0]
            self(done, text, samples, pf)


def _takes(callback: Any, count: int) -> bool:
    try:
        inspect.signature(callback).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # Some built-in functions have no signature.
        pass
    return True
