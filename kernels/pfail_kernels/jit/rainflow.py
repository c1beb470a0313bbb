"""Rainflow counting, and a histogram of the cycles' amplitudes."""

from typing import Any

import numpy as np


def count(values: Any, size: int, turns: Any, stack: Any, state: Any, closed: Any) -> int:
    """Count `size` more samples; return how many (from, to) pairs were written to `closed`.

    `stack` holds the `state[0]` reversals that are still open, the last being the latest extreme.
    `turns` is scratch for `size` numbers. The result is -1 if a sample is not finite.

    The four-point rule closes the cycles of ASTM E1049, 5.4.4; what the standard counts as half
    cycles stays on the stack. The rule compares values, not differences, so it does not round.
    """
    depth = state[0]
    if depth == 0:
        stack[0] = values[0]
        depth = 1
    last = stack[depth - 1]
    first = 0
    if depth == 1:
        while first < size and values[first] == last:
            first += 1
        if first == size:
            state[0] = depth
            return 0 if abs(last) < np.inf else -1
        rising = values[first] > last
    else:
        depth -= 1
        rising = last > stack[depth - 1]

    # No branch here: whether a noisy signal turns cannot be predicted.
    found = 0
    finite = abs(last) < np.inf
    for i in range(first, size):
        value = values[i]
        finite &= abs(value) < np.inf
        turned = (rising & (value < last)) | ((not rising) & (value > last))
        turns[found] = last
        found += turned
        rising ^= turned
        last = value
    turns[found] = last
    if not finite:
        return -1

    written = 0
    for i in range(found + 1):
        d = turns[i]
        while depth >= 3:
            a, b, c = stack[depth - 3], stack[depth - 2], stack[depth - 1]
            if not ((min(b, c) >= min(a, d)) & (max(b, c) <= max(a, d))):
                break
            closed[2 * written] = b
            closed[2 * written + 1] = c
            written += 1
            depth -= 2
        stack[depth] = d
        depth += 1
    state[0] = depth
    return written


def tally(pairs: Any, size: int, weight: float, sensitivity: float, shift: int, bins: Any) -> int:
    """Add cycles to `bins`, whose rows are the count, the largest amplitude and the summed mean.

    A cycle's row is the leading bits of its amplitude, so the rows need no scale set beforehand.
    """
    for i in range(size):
        start, end = 0.5 * pairs[2 * i], 0.5 * pairs[2 * i + 1]
        mean = start + end
        amplitude = abs(abs(start - end) + sensitivity * max(mean, 0.0))
        row = 3 * (np.float64(amplitude).view(np.int64) >> shift)
        bins[row] += weight
        bins[row + 1] = max(bins[row + 1], amplitude)
        bins[row + 2] += weight * mean
    return 0
