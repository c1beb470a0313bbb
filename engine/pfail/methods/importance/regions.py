"""The failure regions that are known so far, each with a density that covers it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pfail.compiler import LimitState
from pfail.execution import Chunk
from pfail.methods.importance.annealing import Annealing
from pfail.methods.importance.gaussian_fit import WeightedSample
from pfail.methods.importance.mixture import Components, Mixture, sharing
from pfail.methods.importance.product_fit import fit_products
from pfail.methods.importance.sampler import weighted_job

# A density covers a point if the point's weight is under this many times the mean weight.
_COVERED = 300.0
_TRIAL_SAMPLES = 8192
# A region with less than this share of the known probability gets no samples.
_NEGLIGIBLE = 1e-4
# The states of one Markov chain are worth this share of as many independent points.
_CHAIN_WORTH = 0.4
MOST_NEW = 30


class Region(NamedTuple):
    """`pf` is what samples of `mixture` give. `new` is the part of it that no other covered."""

    components: Components
    mixture: Mixture
    pf: float
    new: float
    failures: np.ndarray


class Regions:
    def __init__(
        self, limit_state: LimitState, groups: Sequence[np.ndarray], seed: int, purpose: str
    ) -> None:
        self._limit_state, self._groups = limit_state, groups
        self._seed, self._purpose = seed, f"{purpose} regions"
        self._random = np.random.default_rng([seed, *self._purpose.encode()])
        self.known: list[Region] = []
        self.evaluations = 0
        # The failures that the last `cover` had to leave, as it reached MOST_NEW.
        self.left = 0

    @property
    def pf(self) -> float:
        return sum(region.new for region in self.known)

    def components(self) -> Components:
        """Those of the regions that matter, with shares by their probabilities."""
        pf = self.pf
        kept = [region for region in self.known if region.new > _NEGLIGIBLE * pf]
        shares = [math.sqrt(region.new * region.pf) / pf + 0.1 / len(kept) for region in kept]
        return [
            c for r, share in zip(kept, shares, strict=True) for c in sharing(share, r.components)
        ]

    def failures(self) -> np.ndarray:
        """A few points of each region."""
        return np.hstack([np.zeros((self._limit_state.size, 0)), *(r.failures for r in self.known)])

    def add(self, components: Components, others: Sequence[Region] = ()) -> Region:
        """Measure the region that these components cover, and keep it."""
        mixture, earlier = Mixture.of(components), [*self.known, *others]
        job = weighted_job(self._limit_state, [], mixture, self._seed, self._purpose)
        blocks = list(job.failures(Chunk(len(self.known), _TRIAL_SAMPLES)))
        points, weights = (np.hstack([block[k] for block in blocks]) for k in (0, 1))
        self.evaluations += _TRIAL_SAMPLES
        new = weights[_uncovered(points[None], earlier)].sum() / _TRIAL_SAMPLES
        likeliest = np.argsort(-weights)[: len(weights) // 2 : max(len(weights) // 32, 1)]
        pf = float(weights.sum()) / _TRIAL_SAMPLES
        self.known.append(Region(components, mixture, pf, float(new), points[:, likeliest]))
        return self.known[-1]

    def cover(
        self, chains: np.ndarray, annealing: Annealing, others: Sequence[Region] = ()
    ) -> list[Region]:
        """Add regions until these or the `others` cover every chain. Returns the new ones.

        `chains` are failures, indexed by snapshot, row and chain.
        """
        chains = chains[:, :, _uncovered(chains, [*self.known, *others])]
        chains = chains[:, :, np.argsort((chains.mean(axis=0) ** 2).sum(axis=0))]
        found: list[Region] = []
        while chains.size and len(found) < MOST_NEW:
            points = annealing.around(chains[-1, :, 0])
            sample = WeightedSample.of(points, np.ones(points.shape[1]), _CHAIN_WORTH)
            found.append(self.add(fit_products(sample, self._groups, 1, self._random), others))
            chains = chains[:, :, 1:][:, :, _uncovered(chains[:, :, 1:], found[-1:])]
        self.left = chains.shape[2]
        return found


def _uncovered(chains: np.ndarray, regions: Sequence[Region]) -> np.ndarray:
    """The indices of the chains that no region covers in most of their snapshots."""
    left = np.arange(chains.shape[2])
    for region in regions:
        weights = np.median([region.mixture.weights(points[:, left]) for points in chains], axis=0)
        left = left[weights > _COVERED * region.pf]
    return left
