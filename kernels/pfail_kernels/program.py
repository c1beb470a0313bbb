"""A model as the kernels see it: a list of operations, with no names, numbers or text."""

from dataclasses import dataclass

from pfail_kernels import layout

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
