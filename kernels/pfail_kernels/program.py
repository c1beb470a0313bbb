"""A model as the kernels see it: a list of operations, with no names, numbers or text."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from pfail_kernels import layout, native

Step = tuple[str, tuple[int, ...]]


@dataclass(frozen=True)
class Program:
    """Each step is an operation and the indices of the earlier steps that it works on.

    `("input", (row,))` and `("constant", (index,))` read the kernel's arguments. The values of the
    `stored` steps go to the output rows, a condition as 1, 0 or NaN. The `counted` conditions and
    the `measured` values go to the tally.
    """

    steps: tuple[Step, ...]
    stored: tuple[int, ...] = ()
    counted: tuple[int, ...] = ()
    measured: tuple[int, ...] = ()

    @property
    def tally_size(self) -> int:
        return layout.COUNT_SIZE * len(self.counted) + layout.MEASURE_SIZE * len(self.measured)

    def compile(self) -> native.Native:
        def source() -> Callable[..., int]:
            from pfail_kernels.jit.model import model_kernel

            return model_kernel(self)

        return native.load(repr(self), layout.MODEL_SIGNATURE, source)
