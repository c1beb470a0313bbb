"""The loop of crude Monte Carlo: draw a block, tally it for each set of constants, and repeat."""

from typing import Any

from pfail_kernels.jit.simd import after, call_kernel


def tally_stream(
    fill: int,
    model: int,
    states: Any,
    kinds: Any,
    rows: int,
    work: Any,
    stride: int,
    block: int,
    count: int,
    points: int,
    constants: Any,
    constants_size: int,
    sums: Any,
    sums_size: int,
) -> int:
    """Returns 1 if the model raises an error, which only a Python function in it can do."""
    # Not a range: one with a variable step can raise, and such code cannot be cached.
    while count > 0:
        size = min(block, count)
        count -= size
        call_kernel(fill, states, kinds, rows, work, stride, size)
        for point in range(points):
            own_constants = after(constants, point * constants_size)
            own_sums = after(sums, point * sums_size)
            if call_kernel(model, work, stride, work, 0, size, own_constants, own_sums):
                return 1
    return 0
