"""Builds the mixture for importance sampling, from three searches that fail in different ways.

FORM follows the gradient in each branch, subset simulation follows the margin's values, and a wide
sample follows nothing. Rounds of the cross-entropy method then fit what they found.
"""

import math
from collections.abc import Sequence

import numpy as np

from pfail.compiler import LimitState
from pfail.execution import Chunk
from pfail.methods import form_iteration
from pfail.methods.importance.gaussian_fit import WeightedSample, fit
from pfail.methods.importance.mixture import Component, Mixture, sharing
from pfail.methods.importance.sampler import WeightedJob, weighted_job
from pfail.methods.subset.levels import Failures, SubsetLevels, pooled
from pfail.model import Node
from pfail.results.probability import reliability_index

# Farther out, the squares of the weights would underflow.
_FARTHEST = 25.0
_MOST_DESIGN_POINTS = 256
_ROUNDS = 5
_ROUND_NANOSECONDS = 3e7
_KEPT_POINTS = 4096
# How much a state of a Markov chain is worth, in independent points.
_CHAIN_WORTH = 0.1
# A mixture is good enough when one sample's variance is under this many times Pf².
_GOOD = 25.0


class CrossEntropy:
    """After `adapt`, `mixture` is the density and `pf` a rough estimate; None if nothing fails."""

    def __init__(
        self, limit_state: LimitState, parts: Sequence[Node], seed: int, purpose: str
    ) -> None:
        self._limit_state, self._parts = limit_state, parts
        self._seed, self._purpose = seed, purpose
        self._random = np.random.default_rng([seed, *purpose.encode()])
        self._samples: list[WeightedSample] = []
        self._design_points: list[Component] = []
        self._drawn = self._rounds = 0
        self.subset = SubsetLevels(limit_state, seed)
        self.levels, populations = self.subset.pilot(f"{purpose} pilot")
        self.pf = sum(failures.probability for failures in populations)
        self.mixture: Mixture | None = None
        self.learn(populations)
        self._add_design_points()

    @property
    def evaluations(self) -> int:
        return self._drawn + self.subset.evaluations + self._limit_state.evaluations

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

    def job(self, mixture: Mixture | None, purpose: str) -> WeightedJob:
        """Samples from `mixture`, or if there is none, from a wide one around the origin."""
        mixture = mixture or self.defensive()
        return weighted_job(self._limit_state, self._parts, mixture, self._seed, purpose)

    def defensive(self) -> Mixture:
        return self._assemble([], 0.6)

    def _add_design_points(self) -> None:
        limit_state, branches = self._limit_state, self._limit_state.structure.branches or []
        points = form_iteration.find_points(limit_state, branches[:_MOST_DESIGN_POINTS])
        undefined, poles = form_iteration.boundary_points(limit_state)
        points = [p for p in points + undefined + poles if p.distance < _FARTHEST]
        # A half-space's probability, which for a thin or curved region is far too much.
        bounds = np.array([math.erfc(p.distance / math.sqrt(2)) / 2 for p in points])
        least = 1e-5 * (self.pf or bounds.max(initial=0))
        chosen = [k for k in np.argsort(-bounds, kind="stable") if bounds[k] > least][
            :_MOST_DESIGN_POINTS
        ]
        total = bounds[chosen].sum()
        self._design_points = [
            Component(bounds[k] / total + 0.2 / len(chosen), points[k].u) for k in chosen
        ]
        self.pf = self.pf or float(total)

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
        best, lowest, misses = [], math.inf, 0
        for clusters in (0, 1, 2, 4, 8, 16, 32)[0 if self._design_points else 1 :]:
            components = fit(seen, clusters, self._random) if clusters else []
            mixture = self._assemble(components, 0.1)
            variance = float(mixture.weights(unseen.points) @ unseen.weights) / self.pf
            if variance < 0.8 * lowest:
                best, lowest, misses = components, variance, 0
            elif (misses := misses + 1) > (1 if lowest < 8 * _GOOD else 3):
                break
            if lowest < _GOOD / 3:
                break
        return self._assemble(best, defensive)

    def _assemble(self, fitted: Sequence[Component], defensive: float) -> Mixture:
        """The fitted components, and defensive ones that bound the weights where a fit is wrong.

        Each fitted one has a copy that is nowhere narrower than the population. The design points
        keep theirs. A `defensive` share is spread around the origin.
        """
        size = self._limit_state.size
        widened = [c._replace(std=max(c.std, 1.0), axis_stds=c.axis_stds.clip(1.0)) for c in fitted]
        aimed = sharing(0.65, fitted) + sharing(0.2, widened) + sharing(0.15, self._design_points)
        betas = [float(reliability_index(min(self.pf, 0.1)))] if self.pf else [3.0, 5.0, 8.0]
        stds = [math.sqrt(1 + reach * beta**2 / size) for beta in betas for reach in (1, 2.5)]
        wide = [Component(1.0, np.zeros(size), std) for std in stds]
        wide.append(Component(0.25, np.zeros(size)))
        return Mixture.of(sharing(1 - defensive, aimed) + sharing(defensive, wide))
