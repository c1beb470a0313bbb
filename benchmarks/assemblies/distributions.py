"""Distributions as a scenario writes them, and their formulas. A plain number is a constant."""

import math

import numpy as np
from scipy.special import log_ndtr, ndtr

STANDARD = {"dist": "normal", "mean": 0, "std": 1}
UNIFORM = {"dist": "uniform", "low": 0, "high": 1}
_HAVE_A_UNIT = {"mean", "std", "scale", "low", "high"}


def normal(mean, std):
    return {"dist": "normal", "mean": mean, "std": std}


def lognormal(mean, cov):
    return {"dist": "lognormal", "mean": mean, "cov": cov}


def exp_normal(log_mean, log_std):
    """A lognormal distribution, given by the moments of its logarithm."""
    return {"dist": "lognormal", "log_mean": log_mean, "log_std": log_std}


def gumbel(mean, cov):
    return {"dist": "gumbel", "mean": mean, "cov": cov}


def weibull(shape, scale):
    return {"dist": "weibull", "shape": shape, "scale": scale}


def rounded(number):
    return float(f"{number:.6g}")


def scaled(dist, factor):
    """The distribution of `factor` times the variable, with its keys rounded."""
    if not isinstance(dist, dict):
        return rounded(dist * factor)
    if "log_mean" in dist:
        return dist | {"log_mean": rounded(dist["log_mean"] + math.log(factor))}
    return dist | {key: rounded(dist[key] * factor) for key in dist if key in _HAVE_A_UNIT}


def log_moments(dist):
    """The mean and the std of the logarithm of a lognormal variable."""
    if "log_mean" in dist:
        return dist["log_mean"], dist["log_std"]
    variance = math.log1p(dist["cov"] ** 2)
    return math.log(dist["mean"]) - variance / 2, math.sqrt(variance)


def quantile(dist, z):
    """The value that has the same probability as the standard normal value z."""
    match dist:
        case {"dist": "normal", "mean": mean, "std": std}:
            return mean + std * z
        case {"dist": "lognormal"}:
            mean, std = log_moments(dist)
            return np.exp(mean + std * z)
        case {"dist": "gumbel"}:
            loc, scale = _gumbel_parameters(dist)
            return loc - scale * np.log(-log_ndtr(z))
        case {"dist": "weibull", "shape": shape, "scale": scale}:
            return scale * (-log_ndtr(-z)) ** (1 / shape)
        case {"dist": "exponential", "mean": mean}:
            return -mean * log_ndtr(-z)
        case {"dist": "uniform", "low": low, "high": high}:
            return low + (high - low) * ndtr(z)
    raise ValueError(f"no quantile for {dist}")


def probability(dist, relation, x):
    """P(X < x) or P(X > x), accurate in both tails."""
    sign = 1 if relation == "<" else -1
    match dist:
        case {"dist": "normal", "mean": mean, "std": std}:
            return ndtr(sign * (x - mean) / std)
        case {"dist": "lognormal"}:
            mean, std = log_moments(dist)
            return ndtr(sign * (np.log(np.maximum(x, 1e-300)) - mean) / std)
        case {"dist": "gumbel"}:
            loc, scale = _gumbel_parameters(dist)
            log_below = -np.exp(np.minimum((loc - x) / scale, 700))
            return np.exp(log_below) if sign > 0 else -np.expm1(log_below)
        case {"dist": "weibull", "shape": shape, "scale": scale}:
            log_above = -((np.maximum(x, 0) / scale) ** shape)
            return -np.expm1(log_above) if sign > 0 else np.exp(log_above)
    raise ValueError(f"no probability for {dist}")


def nodes(dist, step):
    """Values and weights for an expectation: the trapezoidal rule in standard normal space."""
    if not isinstance(dist, dict):
        return np.array([float(dist)]), np.ones(1)
    z = np.arange(-9, 9 + step / 2, step)
    weights = np.exp(-z * z / 2)
    return quantile(dist, z), weights / weights.sum()


def declared(name, dist):
    """The variables that a limit adds to a scenario, and how a formula refers to it."""
    return ({name: dist}, name) if isinstance(dist, dict) else ({}, str(dist))


def _gumbel_parameters(dist):
    scale = dist["mean"] * dist["cov"] * math.sqrt(6) / math.pi
    return dist["mean"] - np.euler_gamma * scale, scale
