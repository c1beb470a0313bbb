"""The cross-entropy step: Gaussians fitted to weighted failures, one to each cluster."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pfail.methods.importance.mixture import Component

_MOST_AXES = 16
# A fit is a little narrow for its purpose, and a density that is too narrow costs the most.
WIDENING = 1.25


class WeightedSample(NamedTuple):
    """Failures as columns, with weights that sum to 1, worth `effective` independent points."""

    points: np.ndarray
    weights: np.ndarray
    effective: float

    @staticmethod
    def of(points: np.ndarray, weights: np.ndarray, independence: float = 1.0) -> WeightedSample:
        weights = weights / weights.sum()
        return WeightedSample(points, weights, independence / float(weights @ weights))

    def thinned(self, most: int, random: np.random.Generator) -> WeightedSample:
        """At most `most` of the points, by systematic resampling."""
        if len(self.weights) <= most:
            return self
        marks = (np.arange(most) + random.random()) / most
        picks = np.minimum(np.searchsorted(np.cumsum(self.weights), marks), len(self.weights) - 1)
        kept, counts = np.unique(picks, return_counts=True)
        thin = WeightedSample.of(self.points[:, kept], counts.astype(float))
        return thin._replace(effective=min(thin.effective, self.effective))

    def tempered(self, wanted: float) -> WeightedSample:
        """With the weights evened out, by a power, until it is worth about `wanted` points."""
        for power in (1.0, 0.85, 0.7, 0.55, 0.4):
            if (sample := WeightedSample.of(self.points, self.weights**power)).effective >= wanted:
                break
        return sample

    def split(self, labels: np.ndarray) -> list[tuple[float, WeightedSample]]:
        """The points of each label, with their share of the weight."""
        independence = self.effective * float(self.weights @ self.weights)
        return [
            (share, WeightedSample.of(self.points[:, mine], self.weights[mine], independence))
            for mine in (labels == label for label in np.unique(labels))
            if (share := float(self.weights[mine].sum()))
        ]


def fit(sample: WeightedSample, clusters: int, random: np.random.Generator) -> list[Component]:
    labels = k_means(sample, clusters, random)
    return [_gaussian(cluster, share) for share, cluster in sample.split(labels)]


def k_means(sample: WeightedSample, clusters: int, random: np.random.Generator) -> np.ndarray:
    """Weighted, which SciPy's is not, and started by the k-means++ rule."""
    points, weights = sample.points, sample.weights
    centres = np.empty((0, len(points)))
    gaps = np.ones_like(weights)
    while len(centres) < clusters and (chances := weights * gaps).sum() > 0:
        centre = points[:, random.choice(len(weights), p=chances / chances.sum())]
        distances = ((points - centre[:, None]) ** 2).sum(axis=0)
        gaps = np.minimum(gaps, distances) if len(centres) else distances
        centres = np.vstack([centres, centre])
    labels = np.zeros(len(weights), dtype=np.intp)
    for _ in range(8 if len(centres) > 1 else 0):
        labels = (points.T @ centres.T - 0.5 * (centres**2).sum(axis=1)).argmax(axis=1)
        members = np.equal.outer(np.arange(len(centres)), labels) * weights
        masses = members.sum(axis=1)
        centres = (members @ points.T)[masses > 0] / masses[masses > 0, None]
    return labels


def _gaussian(sample: WeightedSample, share: float) -> Component:
    """Only what the data can tell from noise departs from one common variance."""
    size, mean = len(sample.points), sample.points @ sample.weights
    if sample.effective < 8:
        return Component(share, mean)
    centred = (sample.points - mean[:, None]) * np.sqrt(sample.weights)
    if size > 200 or sample.effective < 3 * size:
        # Too few points for a covariance: tell apart only the direction away from the origin.
        axes = mean[None] / (np.linalg.norm(mean) or 1.0)
        variances = ((axes @ centred) ** 2).sum(axis=1)
        bulk = float((centred**2).sum() - variances[0]) / (size - 1) if size > 1 else 1.0
        bulk = max(bulk, 1.0) if size < 12 else bulk
    else:
        variances, columns = np.linalg.eigh(centred @ centred.T)
        bulk = float(np.median(variances)) if size >= 12 else 1.0
        oddness = abs(np.log(np.maximum(variances, 1e-300) / max(bulk, 1e-300)))
        noise = 0.15 - 2 * math.log(1 - math.sqrt(size / sample.effective))
        odd = np.argsort(-oddness)[: min(_MOST_AXES, int((oddness > noise).sum()))]
        if size >= 12 and len(odd) < size:
            bulk = float(np.delete(variances, odd).mean())
        axes, variances = columns.T[odd], variances[odd]
    if not mean.any() or not bulk > 1e-12:
        return Component(share, mean)
    return Component(share, mean, math.sqrt(bulk), axes, np.sqrt(WIDENING * variances.clip(1e-18)))
