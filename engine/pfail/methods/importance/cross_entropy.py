"""Builds the mixture for importance sampling, from searches that fail in different ways.

FORM follows the gradient in each branch, and subset simulation follows the margin's values.
Annealing and a wide sample follow neither. Rounds of the cross-entropy method fit what they found.
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from pfail.compiler import LimitState
from pfail.execution import Chunk
from pfail.methods.importance.annealing import Annealing
from pfail.methods.importance.gaussian_fit import WeightedSample, fit
from pfail.methods.importance.mixture import Component, Components, Mixture, sharing
from pfail.methods.importance.product_fit import fit_products
from pfail.methods.importance.regions import MOST_NEW, Region, Regions
from pfail.methods.importance.sampler import Verdicts, WeightedJob, weighted_job
from pfail.methods.importance.structure import Structure
from pfail.methods.subset.levels import Failures, SubsetLevels, pooled
from pfail.results.probability import reliability_index

# In fewer dimensions, the wide sample reaches whatever annealing would.
_MANY_VARIABLES = 5
_PATTERNS = 48
_ROUNDS = 5
_ROUND_NANOSECONDS = 3e7
_KEPT_POINTS = 4096
# How much a state of a Markov chain is worth, in independent points.
_CHAIN_WORTH = 0.1
# A mixture is good enough when one sample's variance is under this many times Pf².
_GOOD = 25.0


class CrossEntropy:
    """After `adapt`, `mixture` is the density and `pf` a rough estimate; None if nothing fails."""

    def __init__(self, limit_state: LimitState, seed: int, purpose: str) -> None:
        self._limit_state, self._seed, self._purpose = limit_state, seed, purpose
        self._random = np.random.default_rng([seed, *purpose.encode()])
        self._samples: list[WeightedSample] = []
        self._drawn = self._rounds = 0
        self.subset = SubsetLevels(limit_state, seed)
        self.levels, populations = self.subset.pilot(f"{purpose} pilot")
        self.pf = sum(failures.probability for failures in populations)
        self.mixture: Mixture | None = None
        self.structure = Structure(limit_state)
        groups, opaque = self.structure.groups, limit_state.structure.opaque
        self.regions = Regions(limit_state, groups, seed, purpose)
        self.annealing = Annealing(Verdicts.of(limit_state), groups, seed, f"{purpose} annealing")
        self._patterns = _PATTERNS * (4 if opaque else 1)
        self._starting = self._at_design_points()
        self.anneals = False
        simple = limit_state.structure.is_split and not opaque and self.levels
        if limit_state.size < _MANY_VARIABLES and simple:
            self.learn(populations)
        else:
            self.explore(populations)

    @property
    def evaluations(self) -> int:
        searches = self.subset, self.structure, self.regions, self.annealing, self._limit_state
        return self._drawn + sum(search.evaluations for search in searches)

    def learn(self, populations: Sequence[Failures]) -> None:
        """Add the states of Markov chains to what the next fit sees."""
        if found := [f for f in populations if f.points.size and f.probability]:
            sample = WeightedSample.of(*pooled(found), _CHAIN_WORTH)
            self._samples.append(sample.thinned(_KEPT_POINTS, self._random))

    def adapt(self) -> None:
        mixture, variance = self._fitted(defensive=0.6), math.inf
        for number in range(_ROUNDS):
            previous, variance = variance, self._round(mixture, 2 if number == 0 else 1)
            if not self._samples:
                return
            self.mixture = mixture = self._fitted(defensive=0.1)
            if number and (variance < _GOOD or previous / 2 < variance < 40 * _GOOD):
                return

    def check(self, pf: float) -> tuple[int, float]:
        """Anneal new chains, with no help from the graph. The next fit covers what they find.

        Returns the number of chains, and the probability that they show `mixture` to have missed.
        """
        assert self.mixture
        chains = self.annealing.search(self._patterns, self.regions.failures(), ())
        return chains.shape[2], self.cover(chains, pf)

    def cover(self, chains: np.ndarray, pf: float) -> float:
        """Add the regions of those failures that `mixture` misses. Returns their probability."""
        assert self.mixture
        current = Region([], self.mixture, pf, pf, chains[0])
        missed = sum(new.new for new in self.regions.cover(chains, self.annealing, [current]))
        if missed > 0.1 * pf:
            self._samples.clear()
        return missed

    def limits(self) -> list[str]:
        """What the search could not do, as notes for the result."""
        notes = list(self.structure.limits)
        if left := self.regions.left:
            notes.append(
                f"The search follows at most {MOST_NEW} new regions at a time, the nearest first. "
                f"{left} of its chains ended in regions that it did not follow."
            )
        if self._limit_state.structure.opaque:
            notes.append(
                f"pfail cannot see inside a Python function, so it annealed {self.annealing.chains:,}"
                " chains. Not ruled out: a region that widely scattered samples hardly ever hit, "
                "and towards which the function does not slope."
            )
        return notes

    def job(self, mixture: Mixture | None, purpose: str) -> WeightedJob:
        """Samples from `mixture`, or if there is none, from a wide one around the origin."""
        return weighted_job(self._limit_state, [], mixture or self.defensive(), self._seed, purpose)

    def defensive(self) -> Mixture:
        return self._assemble([], 0.6)

    def _at_design_points(self) -> Components:
        points = self.structure.design_points
        # A half-space's probability, which for a thin or curved region is far too much.
        bounds = np.array([math.erfc(math.sqrt(u @ u / 2)) / 2 for u in points.T])
        chosen = np.flatnonzero(bounds > 1e-5 * (self.pf or bounds.max(initial=0)))
        total = bounds[chosen].sum()
        self.pf = self.pf or float(total)
        return [Component(bounds[k] / total + 0.2 / len(chosen), points[:, k]) for k in chosen]

    def explore(self, populations: Sequence[Failures]) -> None:
        """Cover the design points, then what subset simulation and annealing find besides."""
        regions, annealing, structure = self.regions, self.annealing, self.structure
        self.anneals = True
        if self._starting:
            regions.add(self._starting)
        found = [failures.points for failures in populations]
        for member in structure.unlisted:
            found += self._failures_of(LimitState(self._limit_state.model, member))
        for points in found:
            regions.cover(annealing.settled(points), annealing)
        chains = annealing.search(self._patterns, regions.failures(), structure.settings())
        regions.cover(chains, annealing)
        self.pf = regions.pf or self.pf

    def _failures_of(self, member: LimitState) -> list[np.ndarray]:
        """By subset simulation of one member of the union, which the others cannot then hide."""
        subset = SubsetLevels(member, self._seed)
        populations = subset.pilot(f"{self._purpose} member")[1]
        self._drawn += subset.evaluations + member.evaluations
        others = functools.partial(self.annealing.normals, self._limit_state.size)
        return [
            self.structure.embedded(member, f.points, others(f.points.shape[1]))
            for f in populations
        ]

    def _round(self, mixture: Mixture, effort: int) -> float:
        """Sample, and keep the failures. Returns one sample's variance over Pf²."""
        job = self.job(mixture, f"{self._purpose} fit")
        count = effort * int(np.clip(_ROUND_NANOSECONDS / job.cost, 2**14, 2**17))
        count *= 1 if self.pf else 4
        blocks = list(job.failures(Chunk(self._rounds, count)))
        self._rounds, self._drawn = self._rounds + 1, self._drawn + count
        points, weights = (np.hstack([block[k] for block in blocks]) for k in (0, 1))
        if not weights.sum() > 1e-150 * count:
            return math.inf
        sample, self.pf = WeightedSample.of(points, weights), float(weights.sum()) / count
        # A sample that carries much of the estimate stands for a region that is barely covered.
        heavy = [k for k in np.argsort(-weights)[:3] if sample.weights[k] > 0.01]
        for number, k in enumerate(heavy, start=3 * self._rounds):
            if (near := self.subset.around(points[:, k], number)).size:
                self.learn([Failures(near, 1.0)])
                worth = self._samples[-1].effective * sample.weights[k] ** 0.5
                self._samples[-1] = self._samples[-1]._replace(effective=worth)
        self._samples.append(sample.thinned(_KEPT_POINTS, self._random))
        return count / sample.effective

    def _fitted(self, defensive: float) -> Mixture:
        """The mixture with as many clusters as lower the variance on unseen points."""
        if not self._samples:
            return self._assemble([], defensive)
        weights = np.concatenate([c.weights * c.effective for c in self._samples])
        pool = WeightedSample.of(np.hstack([c.points for c in self._samples]), weights)
        effective = min(pool.effective, sum(c.effective for c in self._samples))
        pool = pool._replace(effective=effective).thinned(2 * _KEPT_POINTS, self._random)
        if len(pool.weights) < 30:
            return self._assemble(fit(pool, 4, self._random), defensive)
        held = np.arange(len(pool.weights)) % 3 == 0
        independence = pool.effective * float(pool.weights @ pool.weights)
        seen, unseen = (
            WeightedSample.of(pool.points[:, k], pool.weights[k], independence)
            for k in (~held, held)
        )

        def variance(components: Components) -> float:
            weights = self._assemble(components, 0.1).weights(unseen.points)
            return float(weights @ unseen.weights) / self.pf

        best: Components = []
        lowest = variance([]) if self._anchors() else math.inf
        for family in self._families():
            misses = 0
            for clusters in (1, 2, 4, 8, 16, 32):
                if lowest < _GOOD / 3:
                    break
                components = family(seen, clusters)
                if (found := variance(components)) < 0.8 * lowest:
                    best, lowest, misses = components, found, 0
                elif (misses := misses + 1) > (1 if lowest < 8 * _GOOD else 3):
                    break
            if lowest < 2 * _GOOD:
                break
        return self._assemble(best, defensive)

    def _families(self) -> list[Callable[[WeightedSample, int], Components]]:
        """Ways to fit a sample with a number of clusters."""
        groups, random = self.structure.groups, self._random
        families: list[Callable[[WeightedSample, int], Components]] = []
        if self.anneals and any(len(rows) > 1 for rows in groups):
            families.append(lambda sample, clusters: fit_products(sample, groups, clusters, random))
        return [*families, lambda sample, clusters: fit(sample, clusters, random)]

    def _anchors(self) -> Components:
        """What the searches found, before any fit."""
        return self.regions.components() if self.anneals and self.regions.pf else self._starting

    def _assemble(self, fitted: Components, defensive: float) -> Mixture:
        """The fitted components, and defensive ones that bound the weights where a fit is wrong.

        Each fitted one has a copy that is nowhere narrower than the population. What the
        searches found keeps its own. A `defensive` share is spread around the origin.
        """
        size = self._limit_state.size
        widened = [
            c._replace(std=max(c.std, 1.0), axis_stds=c.axis_stds.clip(1.0))
            for c in fitted
            if isinstance(c, Component)
        ]
        aimed = sharing(0.65, fitted) + sharing(0.2, widened) + sharing(0.15, self._anchors())
        betas = [float(reliability_index(min(self.pf, 0.1)))] if self.pf else [3.0, 5.0, 8.0]
        stds = [math.sqrt(1 + reach * beta**2 / size) for beta in betas for reach in (1, 2.5)]
        wide = [Component(1.0, np.zeros(size), std) for std in stds]
        wide.append(Component(0.25, np.zeros(size)))
        return Mixture.of(sharing(1 - defensive, aimed) + sharing(defensive, wide))
