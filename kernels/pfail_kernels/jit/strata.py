"""Stratified uniforms: each of a row's n values falls in its own n-th of the unit interval."""

from typing import Any

from pfail_kernels.jit.simd import helper

_BELOW_ONE = 1 - 2.0**-53


@helper
def _within(cell: int, jitter: float, cells: int) -> float:
    return min((cell + jitter) / cells, _BELOW_ONE)


def latin(row: Any, choices: Any, cells: int, order: Any) -> int:
    """Move the uniforms of `row` into cells shuffled by those of `choices` (Fisher and Yates)."""
    for i in range(cells):
        other = min(int(choices[i] * (i + 1)), i)
        order[i] = order[other]
        order[other] = i
    for i in range(cells):
        row[i] = _within(order[i], row[i], cells)
    return 0


def scrambled_net(row: Any, choices: Any, bits: int, generators: Any, order: Any, net: Any) -> int:
    """Move the uniforms of `row` into a digital net's cells, under Owen's nested scrambling."""
    order[0], net[0] = 0, 0
    for bit in range(bits):
        half = 1 << bit
        # Each cell splits in two, and its own random bit decides whether the halves swap.
        for i in range(half - 1, -1, -1):
            first = 2 * order[i] + (choices[half + i] < 0.5)
            order[2 * i], order[2 * i + 1] = first, first ^ 1
        for i in range(half):
            net[half + i] = net[i] ^ generators[bit]
    for i in range(1 << bits):
        row[i] = _within(order[net[i]], row[i], 1 << bits)
    return 0
