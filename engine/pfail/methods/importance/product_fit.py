"""Fits a product density to weighted failures.

Like parts pool their data, so a few failures of a few parts show the states of all of them. A part
departs from its group only as far as the data can tell that from noise (empirical Bayes).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pfail.methods.importance.gaussian_fit import WIDENING, WeightedSample, k_means
from pfail.methods.importance.product import PartStates, Product

_MOST_STATES = 8
_POOLED_POINTS = 1024
_MOST_VALUES = 400_000
_ITERATIONS, _OWN_STEPS = 8, 3
# A further state must lower the logarithm of the weights by this much, over all the parts.
_WORTH = 0.04
_NARROWEST = 1e-14


class _States(NamedTuple):
    """A Gaussian mixture with independent axes. The arrays are indexed by state and axis."""

    shares: np.ndarray
    means: np.ndarray
    variances: np.ndarray


def fit_products(
    sample: WeightedSample, clusters: int, groups: Sequence[np.ndarray], random: np.random.Generator
) -> list[Product]:
    """One product for each cluster. `groups` are rows, indexed by part and axis."""
    features = np.vstack([_features(sample.points[rows]) for rows in groups])
    labels = k_means(sample._replace(points=features), clusters, random)
    return [
        Product(share, [_fit_group(cluster, rows, random) for rows in groups])
        for share, cluster in sample.split(labels)
    ]


def _features(values: np.ndarray) -> np.ndarray:
    """What describes a group in each sample, whichever of its parts are the unusual ones."""
    if len(values) == 1:
        return values[0]
    distances = np.sort(np.sqrt((values**2).sum(axis=1)), axis=0)[-3:]
    totals = [powers.sum(axis=0) / math.sqrt(len(values)) for powers in (values, 1.5 * abs(values))]
    return np.vstack([*totals, values.max(axis=0), values.min(axis=0), distances])


def _fit_group(sample: WeightedSample, rows: np.ndarray, random: np.random.Generator) -> PartStates:
    parts, width = rows.shape
    sample = sample._replace(points=sample.points[rows.ravel()])
    sample = sample.thinned(max(_MOST_VALUES // rows.size, 1024), random)
    values = sample.points.reshape(parts, width, -1)
    if sample.effective * parts < 8:
        mean = (values @ sample.weights).mean(axis=0)
        return PartStates.of(
            rows, np.ones((parts, 1)), np.tile(mean, (parts, 1, 1)), np.ones((1, width))
        )
    pooled = _pooled(values, sample, _POOLED_POINTS, random)
    states = _pooled_states(pooled, parts, random)
    # The error of a state counts once for each part that is in it.
    if (unusual := parts * (1 - states.shares.max())) > 4:
        count = min(round(unusual / 4), 16) * _POOLED_POINTS
        states = _improved(_pooled(values, sample, count, random), states, 2 * _ITERATIONS)
    states = _own_states(values, sample, states)
    # Where states overlap, one step shows only a part of what the parts differ by.
    for _ in range(_OWN_STEPS if unusual > 4 else 0):
        states = _own_states(values, sample, states)
    shares, means, variances = states
    widening = 1 + (WIDENING - 1) / max(unusual / 4, 1)
    variances = np.maximum(variances, np.minimum(widening * variances, 1.0))
    order = np.argsort(-shares.sum(axis=0))
    shares, means, variances = _with_wide_state(shares[:, order], means[:, order], variances[order])
    return PartStates.of(rows, shares, means, np.sqrt(variances))


def _pooled(
    values: np.ndarray, sample: WeightedSample, wanted: int, random: np.random.Generator
) -> WeightedSample:
    """Values of any of the parts. Unusual ones are picked more often, and weigh less for it."""
    parts, width, count = values.shape
    favour = 1 + np.exp(np.minimum(0.5 * (values**2).sum(axis=1) - width - 2, math.log(parts)))
    cumulative = np.cumsum(favour * sample.weights)
    marks = (np.arange(wanted) + random.random(wanted)) / wanted
    part, column = np.divmod(np.searchsorted(cumulative, marks * cumulative[-1]), count)
    pooled = WeightedSample.of(values[part, :, column].T.copy(), 1 / favour[part, column])
    return pooled._replace(effective=sample.effective * parts)


def _pooled_states(pooled: WeightedSample, parts: int, random: np.random.Generator) -> _States:
    """Add a state where the fit is worst, for as long as that pays."""
    points, weights, width = pooled.points, pooled.weights, len(pooled.points)
    first = states = _maximised(pooled, np.ones((1, len(weights))))
    density = _densities(points, states).sum(axis=0)
    # One poor start would be expensive with many parts, so those get a second try.
    misses = 0
    while len(states.shares) < _MOST_STATES and misses <= (parts > 8):
        centres = points[:, random.integers(len(weights), size=24)].T
        variances = np.tile(0.25 * first.variances.clip(max=1.0), (len(centres), 1))
        trials = _densities(points, _States(np.ones(len(centres)), centres, variances))
        best = ((trials / density) @ weights).argmax()
        new = np.array([0.1 / math.sqrt(parts)]), centres[None, best], variances[:1]
        more = _States(*map(np.concatenate, zip(states, new, strict=True)))
        more = _improved(pooled, more, _ITERATIONS)
        better = _densities(points, more).sum(axis=0)
        noise = 1.5 * (2 * width + 1) / min(pooled.effective, len(weights))
        # The noise of a rare state is small too: only the unusual values decide it.
        noise *= min(1.0, max(4 * more.shares.min(), 1 / parts))
        if np.log(better / density) @ weights < _WORTH / parts + noise:
            misses += 1
        else:
            states, density = more, better
    return states


def _improved(pooled: WeightedSample, states: _States, iterations: int) -> _States:
    """By the EM algorithm."""
    for _ in range(iterations):
        densities = _densities(pooled.points, states)
        states = _maximised(pooled, densities / densities.sum(axis=0))
    return states


def _densities(points: np.ndarray, states: _States) -> np.ndarray:
    """Each state's share times its density, up to a common factor. `points` has axes first.

    The points, shares and means may all have one more index in front, for the part.
    """
    gaps = points[..., None, :, :] - states.means[..., None]
    exponents = np.einsum("...sap,...sap,sa->...sp", gaps, gaps, -0.5 / states.variances)
    exponents += (np.log(states.shares) - 0.5 * np.log(states.variances).sum(axis=1))[..., None]
    return np.exp(exponents.clip(-200.0))


def _maximised(pooled: WeightedSample, memberships: np.ndarray) -> _States:
    """The maximisation step of the EM algorithm."""
    weights = memberships * pooled.weights
    shares = weights.sum(axis=1)
    means = weights @ pooled.points.T / shares[:, None]
    gaps = pooled.points - means[:, :, None]
    variances = np.einsum("sap,sap,sp->sa", gaps, gaps, weights) / shares[:, None]
    # A state must not shrink onto a few points.
    support = np.minimum(shares**2 / (weights**2).sum(axis=1), shares * pooled.effective)[:, None]
    prior = 0.25 * np.minimum(shares @ (variances + (means - shares @ means) ** 2), 1.0)
    variances = variances * (1 + 1 / support.clip(1.0)) + prior * np.exp(-support / 4)
    return _States(shares, means, variances.clip(_NARROWEST))


def _own_states(values: np.ndarray, sample: WeightedSample, states: _States) -> _States:
    """Each part's shares and means, and the common variances, by an EM step on all the sample."""
    parts, single = len(values), len(states.variances) == 1
    weights = np.ones_like(values[:, :1]) if single else _densities(values, states)
    weights *= sample.weights / weights.sum(axis=1, keepdims=True)
    shares = weights.sum(axis=2) + 1e-100
    sums, squares = (weights @ powers.transpose(0, 2, 1) for powers in (values, values**2))
    totals, counts = shares.sum(axis=0)[:, None], sample.effective * shares[:, :, None]
    common = sums.sum(axis=0) / totals
    variances = (squares.sum(axis=0) / totals - common**2).clip(_NARROWEST)
    variances += states.variances / (1 + counts.sum(axis=0))

    gaps = sums / shares[:, :, None] - common
    between = (shares[:, :, None] * gaps**2).sum(axis=0) / totals
    real = (between - (parts - 1) * variances / counts.sum(axis=0)).clip(0.0)
    trust = real / (real + variances / counts)
    explained = (shares[:, :, None] * trust * gaps**2).sum(axis=0) / totals
    variances = np.maximum(variances - explained, 0.1 * variances)

    usual = shares.mean(axis=0)
    noise = usual * (1 - usual).clip(1e-9) / sample.effective
    # No part is left without a state only because the sample has not shown it there.
    own = (1 - noise / shares.var(axis=0).clip(noise)).clip(max=0.95)
    return _States(usual + own * (shares - usual), common + trust * gaps, variances)


def _with_wide_state(
    shares: np.ndarray, means: np.ndarray, variances: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A defensive state, which spans the narrow ones and is as wide as the population."""
    if not (narrow := variances.min(axis=1) < 0.8).any():
        return shares, means, variances
    masses = shares[:, narrow].sum(axis=1)
    mix = shares[:, narrow, None] / masses[:, None, None]
    mean = (mix * means[:, narrow]).sum(axis=1, keepdims=True)
    scatter = (mix * (variances[narrow] + (means[:, narrow] - mean) ** 2)).sum(axis=1)
    variance = np.average(scatter, axis=0, weights=masses).clip(1.0)
    share = masses * min(0.1, 0.4 / masses.sum())
    return (
        np.column_stack([shares, share]),
        np.hstack([means, mean]),
        np.vstack([variances, variance]),
    )
