"""Subset simulation: a population descends a ladder of ever smaller margins into the failure set.

A pilot fixes the levels and the step sizes. Every later descent is then unbiased and independent of
the others, so their spread is an error that includes all correlation within and between levels.
Each branch has a ladder of its own, so that a near but small region cannot hide a large one.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pfail.compiler.kernel import Kernel
from pfail.compiler.lower import Compiled
from pfail.execution.job import Chunk, Job
from pfail.execution.tally import Count, Tally
from pfail.methods.search.surface import Shape, Surface
from pfail.model import graph, margins, operations
from pfail.model.graph import Node, make
from pfail_kernels import native
from pfail_kernels.layout import CHAIN_LENGTH, CHAINS, NORMAL, UNIFORM
from pfail_kernels.streams import Streams, aligned, fill_kernel

POPULATION = CHAINS * CHAIN_LENGTH
DEEPEST = 1e-30
_SURVIVING = POPULATION // 5
_ACCEPTANCE = 0.4
_MOST_GROUPS = 12
_NEGLIGIBLE = 1e-5
_PLATEAU_TRIES = 8
_MOST_PROBED = 64


class Failures(NamedTuple):
    """Points drawn from part of the failure set, which has about this `probability`."""

    points: np.ndarray
    probability: float
    undefined: float = 0.0


@dataclass(frozen=True)
class Walker:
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
        return steps, Streams(self.seed, [f"{self.name} offsets"], [UNIFORM], number)

    def populate(self, points: np.ndarray) -> np.ndarray:
        population = aligned(len(points) + 2, POPULATION)
        population[:-2, :POPULATION] = points[:, :POPULATION]
        population[-2:, :POPULATION] = self.kernel.apply(population, POPULATION, self.constants)
        return population

    def descend(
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
        ladder = np.array(thresholds, float), np.array(spreads, float).reshape(levels, size)
        with self.kernel.entry() as model:
            native.kernel("chains", "descend", "iiFUIiFiFiIiFFFI")(
                *(fill_kernel().address, model, self.constants, steps.states, steps.kinds, size),
                *(population, population.shape[1], work, work.shape[1], picks),
                *(levels, *ladder, offsets.draw(levels), record),
            )
        return record


@dataclass(frozen=True)
class LadderJob(Job):
    """A chunk is one descent of every ladder. A ladder is a group, thresholds and spreads."""

    walkers: Sequence[Walker]
    ladders: Sequence[Mapping[str, Any]]
    chunk_size: int
    cost: float

    def failures(self, number: int) -> list[Failures]:
        found = []
        for walker, ladder in zip(self.walkers, self.ladders, strict=True):
            streams = walker.streams(number)
            population = walker.populate(streams[0].draw(POPULATION))
            record = walker.descend(population, ladder["thresholds"], ladder["spreads"], streams)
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


class Ladders:
    """The ladders of one condition."""

    def __init__(self, surface: Surface, seed: int, scales: Sequence[float] | None = None) -> None:
        self._surface, self._seed, shape = surface, seed, surface.shape
        self._compiled, self._groups = surface.model._shared(
            ("ladders", shape.condition), lambda: _compile(shape)
        )
        self.scales = _scales(surface, seed) if scales is None else scales
        self.evaluations = 0

    def pilot(self, purpose: str) -> tuple[list[dict[str, Any]], list[Failures]]:
        """The ladders that reach the failure set, and a population at the foot of each."""
        found: list[tuple[dict[str, Any], Failures]] = []
        for group in range(self._groups):
            floor = max(DEEPEST, _NEGLIGIBLE * sum(f.probability for _, f in found))
            if descent := self._pilot(group, self._walker([group], purpose), floor):
                found.append(descent)
        total = sum(failures.probability for _, failures in found)
        found = [pair for pair in found if pair[1].probability > _NEGLIGIBLE * total]
        if self._surface.shape.hazards:
            # Other ladders would claim its points, but only this one leads there.
            found.sort(key=lambda pair: pair[0]["group"] != self._groups - 1)
        return [ladder for ladder, _ in found], [failures for _, failures in found]

    def job(self, ladders: Sequence[Mapping[str, Any]], purpose: str) -> LadderJob:
        """Where ladders overlap, a point counts for the first."""
        groups = [ladder["group"] for ladder in ladders]
        walkers = [self._walker([g], purpose, groups[:k]) for k, g in enumerate(groups)]
        size = POPULATION * sum(len(ladder["thresholds"]) + 1 for ladder in ladders)
        kernel = self._compiled.kernel
        return LadderJob(walkers, ladders, size, kernel.cost + 2.5 * kernel.rows + 12)

    def around(self, point: np.ndarray, number: int) -> np.ndarray:
        """Failures in the region that `point` lies in."""
        walker = self._walker(range(self._groups), "around")
        streams, scale = walker.streams(number), 0.3
        population = walker.populate(np.tile(point[:, None], POPULATION))
        for _ in range(8):
            population, _, scale = self._move(walker, population, 0.0, scale, streams, False)
        return _failures(population, 1.0).points

    def _walker(self, groups: Sequence[int], purpose: str, earlier: Sequence[int] = ()) -> Walker:
        given: dict[Node, Any] = {graph.slot("scale", i): s for i, s in enumerate(self.scales)}
        for kind, chosen in (("group", groups), ("earlier", earlier)):
            for group in range(self._groups):
                given[graph.slot(kind, group)] = -math.inf if group in chosen else math.inf
        constants = self._compiled.constants(self._surface.model._given | given)
        return Walker(self._compiled.kernel, constants, self._seed, f"{purpose} {groups[0]}")

    def _pilot(
        self, group: int, walker: Walker, floor: float
    ) -> tuple[dict[str, Any], Failures] | None:
        streams = walker.streams(0)
        population = walker.populate(streams[0].draw(POPULATION))
        self.evaluations += POPULATION
        thresholds: list[float] = []
        spreads: list[list[float]] = []
        reached, scale, tries, level = 1.0, 0.8, 0.0, math.inf
        while reached > floor and tries < _PLATEAU_TRIES:
            values = np.sort(population[-2, :POPULATION])
            if not (lower := values[values < level]).size:
                # A plateau: wander on it, in case a way down turns up.
                population, _, scale = self._move(walker, population, level, scale, streams)
                tries += 1
                continue
            level = float(lower[min(_SURVIVING, len(lower)) - 1])
            if level <= 0:
                failures = _failures(population, reached)
                for _ in range(2):
                    population, _, scale = self._move(walker, population, 0.0, scale, streams)
                settled = failures._replace(points=_failures(population, 1.0).points)
                ladder = {"group": group, "thresholds": thresholds, "spreads": spreads}
                return (ladder, settled) if settled.points.size and failures.probability else None
            share = float(np.mean(values <= level))
            # A level that cuts off almost nothing is a stall too.
            reached, tries = reached * share, tries + 0.25 if share > 0.9 else 0
            population, spread, scale = self._move(walker, population, level, scale, streams)
            thresholds.append(level)
            spreads.append(spread.tolist())
        return None

    def _move(
        self,
        walker: Walker,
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
            stds = self._leeway(walker, seeds)
        for _ in range(6):
            moved, spread = population.copy(), np.minimum(scale * stds, 1.0)
            rate = walker.descend(moved, [threshold], spread, streams)[0, 1] / POPULATION
            self.evaluations += POPULATION
            scale = min(scale * float(np.clip((rate + 0.02) / _ACCEPTANCE, 0.1, 2.0)), 1e3)
            if 0.25 < rate < 0.6 or (rate > 0.25 and spread.min(initial=1.0) > 0.9):
                break
        return moved, spread, scale

    def _leeway(self, walker: Walker, seeds: np.ndarray) -> np.ndarray:
        """How far each coordinate can move: its scatter, or less if the margin is steep in it."""
        stds = np.clip(seeds[:-2].std(axis=1), 1e-9, 1.0)
        if len(stds) > _MOST_PROBED:
            return stds
        probes = seeds[:, :: seeds.shape[1] // 64][:, :64]
        shifted = (probes[:-2, None] + np.diag(0.1 * stds)[:, :, None]).reshape(len(stds), -1)
        values = walker.kernel.apply(shifted, shifted.shape[1], walker.constants)[0]
        self.evaluations += len(values)
        with operations.quiet():
            changes = 10 * np.sqrt(((values.reshape(-1, 64) - probes[-2]) ** 2).mean(axis=1))
            room = 2 * seeds[-2].std() / changes
        return stds * np.where(room > 0, np.clip(room, 1e-6, 2.0), 1.0)


def _compile(shape: Shape) -> tuple[Compiled, int]:
    """A kernel for the margin of the groups that are switched on, and for the verdict."""
    # An undefined margin counts as reached: the verdict then says what it really is.
    scaled = [
        margins.or_else(margins.difference(c) / graph.slot("scale", i), -margins.CERTAIN)
        for i, c in enumerate(shape.comparisons)
    ]

    def union(branches: Sequence[Sequence[int]]) -> Node:
        return graph.fold("min", [graph.fold("max", [scaled[i] for i in b]) for b in branches])

    if shape.branches is None:
        leaves = dict(zip(shape.comparisons, scaled, strict=True))
        groups = [margins.margin(shape.condition, leaves.__getitem__)]
    elif len(shape.branches) > _MOST_GROUPS:
        groups = [union(shape.branches)]
    else:
        groups = [union([branch]) for branch in shape.branches]
    groups += [union(shape.hazards)] if shape.hazards else []

    def switched(kind: str) -> Node:
        parts = [make("max", group, graph.slot(kind, k)) for k, group in enumerate(groups)]
        return graph.fold("min", parts or [graph.constant(math.inf)])

    verdict = make("where", switched("earlier") > 0, make("where", shape.condition, 1, 0), 0)
    return shape.space.compile(stored=[switched("group"), verdict]), len(groups)


def _scales(surface: Surface, seed: int) -> list[float]:
    """The usual scatter of each margin, so that margins in different units can be compared."""
    names = [f"scales {i}" for i in range(surface.size)]
    points = Streams(seed, names, [NORMAL] * len(names), 0).draw(1024)[:, :1024]

    def scatter(values: np.ndarray) -> float:
        if not (values := np.sort(values[np.isfinite(values)])).size:
            return 1.0
        low, high = values[len(values) // 6], values[-1 - len(values) // 6]
        sizes = ((high - low) / 2, values[-1] - values[0], abs(low) / margins.CERTAIN)
        return next((float(size) for size in sizes if 0 < size < math.inf), 1.0)

    return [scatter(row) for row in surface.margins(points)]
