"""The levels of subset simulation, and the Markov chains that take a population through them.

A pilot run fixes the thresholds and the step sizes s. A chain proposes √(1 − s²)·u + s·ξ, for a
standard normal ξ, and accepts it if it stays within the level. Every later repetition is unbiased
and independent of the others. Each branch has its own levels, so that a near but small region
cannot hide a large one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pfail.compiler import Compiled, Kernel, LimitState, compile_nodes
from pfail.compiler.evaluation_count import note_evaluations
from pfail.execution import Chunk, Count, Job, Tally
from pfail.model import Node, graph, make, margins, operations
from pfail.model.limit_state_structure import LimitStateStructure
from pfail.model.model import cached, given_of
from pfail.schema import Stream
from pfail_kernels import native
from pfail_kernels.layout import CHAIN_LENGTH, CHAINS, NORMAL, UNIFORM
from pfail_kernels.streams import Streams, aligned, fill_kernel

POPULATION = CHAINS * CHAIN_LENGTH
SMALLEST_PF = 1e-30
_SURVIVING = POPULATION // 5
_ACCEPTANCE = 0.4
_MOST_GROUPS = 12
_NEGLIGIBLE = 1e-5
_PLATEAU_TRIES = 8
_MOST_TESTED = 64


class GroupLevels(NamedTuple):
    """For one group of branches: each level's threshold on the margin, and its step sizes."""

    group: int
    thresholds: list[float]
    spreads: list[list[float]]


class Failures(NamedTuple):
    """Points drawn from part of the failure set, which has about this `probability`."""

    points: np.ndarray
    probability: float
    undefined: float = 0.0


@dataclass(frozen=True)
class MarkovChains:
    """Moves populations under one group's margin. Their last rows are margin and verdict."""

    kernel: Kernel
    constants: np.ndarray
    seed: int
    name: str

    def streams(self, number: int) -> tuple[Streams, Streams]:
        size = self.kernel.rows
        steps = Streams(
            self.seed, [f"{self.name} {i}" for i in range(size)], [NORMAL] * size, number
        )
        return steps, Streams(self.seed, [f"{self.name} {Stream.OFFSETS}"], [UNIFORM], number)

    def populate(self, points: np.ndarray) -> np.ndarray:
        population = aligned(len(points) + 2, POPULATION)
        population[:-2, :POPULATION] = points[:, :POPULATION]
        population[-2:, :POPULATION] = self.kernel.apply(population, POPULATION, self.constants)
        return population

    def run_levels(
        self,
        population: np.ndarray,
        thresholds: Any,
        spreads: Any,
        streams: tuple[Streams, Streams],
    ) -> np.ndarray:
        """Move the population in place. Returns the survivors and accepted moves of each level."""
        size, levels, (steps, offsets) = self.kernel.rows, len(thresholds), streams
        work, record = aligned(2 * (size + 2), CHAINS), np.zeros((levels, 2), np.int64)
        picks = np.empty(CHAINS + POPULATION + 1, np.int64)
        arrays = np.array(thresholds, float), np.array(spreads, float).reshape(levels, size)
        with self.kernel.entry() as model:
            native.kernel("chains", "descend", "iiFUIiFiFiIiFFFI")(
                *(fill_kernel().address, model, self.constants, steps.states, steps.kinds, size),
                *(population, population.shape[1], work, work.shape[1], picks),
                *(levels, *arrays, offsets.draw(levels), record),
            )
        if not self.kernel.stages:
            # A Python function's kernel has counted its own.
            note_evaluations(POPULATION * int(np.count_nonzero(record[:, 0])))
        return record


@dataclass(frozen=True)
class SubsetJob(Job):
    """A chunk is one repetition, which goes through the levels of every group."""

    all_chains: Sequence[MarkovChains]
    all_levels: Sequence[GroupLevels]
    chunk_size: int
    cost: float

    def failures(self, number: int) -> list[Failures]:
        found = []
        for chains, levels in zip(self.all_chains, self.all_levels, strict=True):
            streams = chains.streams(number)
            population = chains.populate(streams[0].draw(POPULATION))
            record = chains.run_levels(population, levels.thresholds, levels.spreads, streams)
            found.append(_failures(population, math.prod((record[:, 0] / POPULATION).tolist())))
        return found

    def tally(self, chunk: Chunk) -> Tally:
        return self.tally_of(self.failures(chunk.number))

    def tally_of(self, found: Sequence[Failures]) -> Tally:
        pf, undefined = sum(f.probability for f in found), sum(f.undefined for f in found)
        hits, size = sum(f.points.shape[1] for f in found), self.chunk_size
        count = Count(hits, int(undefined > 0), pf * size, pf * pf * size, undefined * size)
        return Tally(size, 1, (count,))


def _failures(population: np.ndarray, reached: float) -> Failures:
    margin, verdict = population[-2:, :POPULATION]
    failing = (margin <= 0) & (verdict != 0) & (reached > 0)
    undefined = failing & np.isnan(verdict)
    points = population[:-2, :POPULATION][:, failing]
    return Failures(points, reached * float(failing.mean()), reached * float(undefined.mean()))


class SubsetLevels:
    """The levels of one condition, for each group of its branches."""

    def __init__(
        self, limit_state: LimitState, seed: int, scales: Sequence[float] | None = None
    ) -> None:
        self._limit_state, self._seed, structure = limit_state, seed, limit_state.structure
        self._compiled, self._groups = cached(
            limit_state.model, ("levels", structure.condition), lambda: _compile(structure)
        )
        self.scales = _scales(limit_state, seed) if scales is None else scales

    def pilot(self, purpose: str) -> tuple[list[GroupLevels], list[Failures]]:
        """The levels of the groups that reach the failure set, and the last population of each."""
        found: list[tuple[GroupLevels, Failures]] = []
        for group in range(self._groups):
            floor = max(SMALLEST_PF, _NEGLIGIBLE * sum(f.probability for _, f in found))
            if found_levels := self._pilot(group, self._chains([group], purpose), floor):
                found.append(found_levels)
        total = sum(failures.probability for _, failures in found)
        found = [pair for pair in found if pair[1].probability > _NEGLIGIBLE * total]
        if self._limit_state.structure.boundaries:
            # Other groups would count its points, but only these levels lead there.
            found.sort(key=lambda pair: pair[0].group != self._groups - 1)
        return [levels for levels, _ in found], [failures for _, failures in found]

    def job(self, all_levels: Sequence[GroupLevels], purpose: str) -> SubsetJob:
        """Where groups overlap, a point counts for the first."""
        groups = [levels.group for levels in all_levels]
        all_chains = [self._chains([g], purpose, groups[:k]) for k, g in enumerate(groups)]
        size = POPULATION * sum(len(levels.thresholds) + 1 for levels in all_levels)
        kernel = self._compiled.kernel
        return SubsetJob(all_chains, all_levels, size, kernel.cost + 2.5 * kernel.rows + 12)

    def around(self, point: np.ndarray, number: int) -> np.ndarray:
        """Failures in the region that `point` lies in."""
        chains = self._chains(range(self._groups), "around")
        streams, scale = chains.streams(number), 0.3
        population = chains.populate(np.tile(point[:, None], POPULATION))
        for _ in range(8):
            population, _, scale = self._move(chains, population, 0.0, scale, streams, False)
        return _failures(population, 1.0).points

    def _chains(
        self, groups: Sequence[int], purpose: str, earlier: Sequence[int] = ()
    ) -> MarkovChains:
        given: dict[Node, Any] = {graph.slot("scale", i): s for i, s in enumerate(self.scales)}
        for kind, chosen in (("group", groups), ("earlier", earlier)):
            for group in range(self._groups):
                given[graph.slot(kind, group)] = -math.inf if group in chosen else math.inf
        constants = self._compiled.constants(given_of(self._limit_state.model) | given)
        return MarkovChains(self._compiled.kernel, constants, self._seed, f"{purpose} {groups[0]}")

    def _pilot(
        self, group: int, chains: MarkovChains, floor: float
    ) -> tuple[GroupLevels, Failures] | None:
        streams = chains.streams(0)
        population = chains.populate(streams[0].draw(POPULATION))
        thresholds: list[float] = []
        spreads: list[list[float]] = []
        reached, scale, tries, level = 1.0, 0.8, 0.0, math.inf
        while reached > floor and tries < _PLATEAU_TRIES:
            values = np.sort(population[-2, :POPULATION])
            if not (lower := values[values < level]).size:
                # A plateau: move about on it, in case the margin falls somewhere.
                population, _, scale = self._move(chains, population, level, scale, streams)
                tries += 1
                continue
            level = float(lower[min(_SURVIVING, len(lower)) - 1])
            if level <= 0:
                failures = _failures(population, reached)
                for _ in range(2):
                    population, _, scale = self._move(chains, population, 0.0, scale, streams)
                settled = failures._replace(points=_failures(population, 1.0).points)
                levels = GroupLevels(group, thresholds, spreads)
                return (levels, settled) if settled.points.size and failures.probability else None
            share = float(np.mean(values <= level))
            # A level that cuts off almost nothing is no progress either.
            reached, tries = reached * share, tries + 0.25 if share > 0.9 else 0
            population, spread, scale = self._move(chains, population, level, scale, streams)
            thresholds.append(level)
            spreads.append(spread.tolist())
        return None

    def _move(
        self,
        chains: MarkovChains,
        population: np.ndarray,
        threshold: float,
        scale: float,
        streams: tuple[Streams, Streams],
        shaped: bool = True,
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """One level, retried until its steps suit it: the population, the steps and their scale."""
        seeds = population[:, :POPULATION][:, population[-2, :POPULATION] <= threshold]
        stds = np.ones(len(seeds) - 2)
        if shaped and seeds.shape[1] >= 64:
            stds = self._step_sizes(chains, seeds)
        for _ in range(6):
            moved, spread = population.copy(), np.minimum(scale * stds, 1.0)
            rate = chains.run_levels(moved, [threshold], spread, streams)[0, 1] / POPULATION
            scale = min(scale * float(np.clip((rate + 0.02) / _ACCEPTANCE, 0.1, 2.0)), 1e3)
            if 0.25 < rate < 0.6 or (rate > 0.25 and spread.min(initial=1.0) > 0.9):
                break
        return moved, spread, scale

    def _step_sizes(self, chains: MarkovChains, seeds: np.ndarray) -> np.ndarray:
        """How far each coordinate can move: its scatter, or less if the margin is steep in it."""
        stds = np.clip(seeds[:-2].std(axis=1), 1e-9, 1.0)
        if len(stds) > _MOST_TESTED:
            return stds
        starts = seeds[:, :: seeds.shape[1] // 64][:, :64]
        shifted = (starts[:-2, None] + np.diag(0.1 * stds)[:, :, None]).reshape(len(stds), -1)
        values = chains.kernel.apply(shifted, shifted.shape[1], chains.constants)[0]
        with operations.quiet():
            changes = 10 * np.sqrt(((values.reshape(-1, 64) - starts[-2]) ** 2).mean(axis=1))
            room = 2 * seeds[-2].std() / changes
        return stds * np.where(room > 0, np.clip(room, 1e-6, 2.0), 1.0)


def _compile(structure: LimitStateStructure) -> tuple[Compiled, int]:
    """A kernel for the margin of the groups that are switched on, and for the verdict."""
    # An undefined margin counts as reached: the verdict then says what it really is.
    scaled = [
        margins.or_else(margins.difference(c) / graph.slot("scale", i), -margins.CERTAIN)
        for i, c in enumerate(structure.comparisons)
    ]

    def union(branches: Sequence[Sequence[int]]) -> Node:
        return graph.fold("min", [graph.fold("max", [scaled[i] for i in b]) for b in branches])

    if structure.branches is None:
        leaves = dict(zip(structure.comparisons, scaled, strict=True))
        groups = [margins.margin(structure.condition, leaves.__getitem__, defined=True)]
    elif len(structure.branches) > _MOST_GROUPS:
        groups = [union(structure.branches)]
    else:
        groups = [union([branch]) for branch in structure.branches]
    groups += [union(structure.boundaries)] if structure.boundaries else []

    def switched(kind: str) -> Node:
        parts = [make("max", group, graph.slot(kind, k)) for k, group in enumerate(groups)]
        return graph.fold("min", parts or [graph.constant(math.inf)])

    verdict = make("where", switched("earlier") > 0, make("where", structure.condition, 1, 0), 0)
    compiled = compile_nodes(structure.transformation, stored=[switched("group"), verdict])
    return compiled.interpreted, len(groups)


def _scales(limit_state: LimitState, seed: int) -> list[float]:
    """The usual scatter of each margin, so that margins in different units can be compared."""
    names = [f"scales {i}" for i in range(limit_state.size)]
    points = Streams(seed, names, [NORMAL] * len(names), 0).draw(1024)[:, :1024]

    def scatter(values: np.ndarray) -> float:
        if not (values := np.sort(values[np.isfinite(values)])).size:
            return 1.0
        low, high = values[len(values) // 6], values[-1 - len(values) // 6]
        sizes = ((high - low) / 2, values[-1] - values[0], abs(low) / margins.CERTAIN)
        return next((float(size) for size in sizes if 0 < size < math.inf), 1.0)

    return [scatter(row) for row in limit_state.margins(points)]


def pooled(found: Sequence[Failures]) -> tuple[np.ndarray, np.ndarray]:
    """All the points, and the probability that each stands for."""
    masses = [np.full(f.points.shape[1], f.probability / f.points.shape[1]) for f in found]
    return np.hstack([f.points for f in found]), np.concatenate(masses)
