"""Subset simulation's levels: select, resample, move by preconditioned Crank–Nicolson chains."""

import math
from typing import Any

from pfail_kernels.jit.simd import after, call_kernel
from pfail_kernels.layout import CHAIN_LENGTH, CHAINS


def descend(
    fill: int,
    model: int,
    constants: Any,
    states: Any,
    kinds: Any,
    size: int,
    population: Any,
    stride: int,
    work: Any,
    work_stride: int,
    picks: Any,
    levels: int,
    thresholds: Any,
    spreads: Any,
    offsets: Any,
    record: Any,
) -> int:
    """Move the population through the subset levels, and return how many it passed.

    The population has `size` rows of coordinates, then the margin and one more row from the model.
    `record` gets each level's survivors and accepted moves.
    """
    rows = size + 2
    current, proposal = work, after(work, rows * work_stride)
    results, margins = after(proposal, size * work_stride), after(population, size * stride)
    survivors = after(picks, CHAINS)
    for level in range(levels):
        threshold, alive = thresholds[level], 0
        for i in range(CHAINS * CHAIN_LENGTH):
            survivors[alive] = i
            alive += margins[i] <= threshold
        record[2 * level] = alive
        if alive == 0:
            return level
        # Systematic resampling: each survivor is chosen equally often, to within one.
        for chain in range(CHAINS):
            picks[chain] = survivors[min(int((chain + offsets[level]) * alive / CHAINS), alive - 1)]
        for row in range(rows):
            for chain in range(CHAINS):
                current[row * work_stride + chain] = population[row * stride + picks[chain]]
        accepted = 0
        for step in range(CHAIN_LENGTH):
            call_kernel(fill, states, kinds, size, proposal, work_stride, CHAINS)
            for row in range(size):
                spread = spreads[level * size + row]
                keep = math.sqrt(1 - spread * spread)
                new, old = after(proposal, row * work_stride), after(current, row * work_stride)
                for chain in range(CHAINS):
                    new[chain] = keep * old[chain] + spread * new[chain]
            if call_kernel(
                model, proposal, work_stride, results, work_stride, CHAINS, constants, work
            ):
                return level
            for chain in range(CHAINS):
                accepted += results[chain] <= threshold
            for row in range(rows):
                new, old = after(proposal, row * work_stride), after(current, row * work_stride)
                kept = after(population, row * stride + step * CHAINS)
                for chain in range(CHAINS):
                    moved, stayed = new[chain], old[chain]
                    old[chain] = moved if results[chain] <= threshold else stayed
                for chain in range(CHAINS):
                    kept[chain] = old[chain]
        record[2 * level + 1] = accepted
    return levels
