"""Each job as a careful NumPy user would write it: a Generator, and blocks that fit the cache.

A function takes the generator and a block size, and returns which samples fail. They count
failures only, while pfail also tallies each mode, and the moments and extremes of each output.
"""

import math

import numpy as np

BLOCK = 16384


def failure_share(job, samples, seed=1):
    rng, blocks = np.random.default_rng(seed), samples // BLOCK
    return sum(np.count_nonzero(job(rng, BLOCK)) for _ in range(blocks)) / (blocks * BLOCK)


def _normal(rng, n, mean, std):
    return mean + std * rng.standard_normal(n)


def _lognormal(rng, n, mean, cov):
    sigma = math.sqrt(math.log1p(cov * cov))
    return np.exp(_normal(rng, n, math.log(mean) - sigma * sigma / 2, sigma))


def _rayleigh(rng, n, scale):
    return scale * math.sqrt(2) * np.sqrt(rng.standard_exponential(n))


def _phase(rng, n):
    return math.tau * rng.random(n)


def _outside(values, low, high):
    return (values < low) | (values > high)


def crane_axle(rng, n):
    bending = _normal(rng, n, 50800, 5080) * 0.05
    drive = _normal(rng, n, 17.25, 1.725) + _normal(rng, n, 22.7, 2.2)
    torque = drive * _normal(rng, n, 1.2, 0.1) * (22 * 0.85 * 0.52)
    stress = np.sqrt(bending * bending + torque * torque) * (1 / (0.1 * 0.057**3))
    return stress > _normal(rng, n, 250e6, 25e6)


def mixed(rng, n):
    swing = _rayleigh(rng, n, 20) * np.cos(_phase(rng, n))
    stress = _lognormal(rng, n, 100, 0.15) + swing
    return stress > _lognormal(rng, n, 250, 0.1) * np.exp(-_normal(rng, n, 0.2, 0.05))


def _seat_fails(rng, n, d, interference, force):
    q2 = (d / 0.95) ** 2
    overlap = _normal(rng, n, interference - 1.2 * 1.2e-6, 5e-6)
    pressure = np.maximum(overlap, 0) * (200e9 * (1 - q2) / (2 * d))
    capacity = pressure * _normal(rng, n, 0.08, 0.0064) * (math.pi * d * 0.19 / 3)
    return (force > capacity) | (pressure * (2 / (1 - q2)) > _normal(rng, n, 370e6, 29.6e6))


def wheel_seat(rng, n):
    return _seat_fails(rng, n, 0.1199491, 0.142e-3, np.abs(_normal(rng, n, 40781.3, 6117.195)))


def wheelset(rng, n):
    force = _normal(rng, n, 40781.3, 6117.195)
    moment = _normal(rng, n, 140e3, 14e3) * 0.228 + force * 0.475
    fails = moment * (32 / (math.pi * 0.18**3)) > _lognormal(rng, n, 145e6, 0.08)
    force = np.abs(force)
    return fails | _seat_fails(rng, n, 0.18, 2e-4, force) | _seat_fails(rng, n, 0.18, 2e-4, force)


def half_shaft(rng, n):
    strength = _lognormal(rng, n, 810e6, 0.05)
    per_torque = 1 / (0.2 * 0.03**3) / strength
    drive = _normal(rng, n, 195 / 2, 195 * 0.03 / 2) * per_torque
    dump = drive * 21.34 * _normal(rng, n, 1.3, 1.3 * 0.08)
    stop = _normal(rng, n, 3439, 3439 * 0.04) * per_torque
    upper, lower = math.log(1e3) / math.log(0.9 / 0.5), math.log(10) / math.log(0.5 / 0.4)
    gears = (0.85 * 12.5, 0.8 * 7.4, 0.75 * 5.1, 0.7 * 4.1)
    damage = np.zeros(n)
    for level, cycles in ((dump, 1500), (stop, 150), *((g * drive, 375e3) for g in gears)):
        if (harmful := level >= 0.4).any():
            slope = np.where(level < 0.5, lower, upper)
            damage += harmful * (cycles / 1e6) * (2 * level) ** slope
    return (damage > 1) | (np.maximum(dump, stop) > 1)


def _oval_parts(rng, n):
    """The radius, ovality and phase of the ring, and then of the journal."""
    for radius, std, scale in (
        (64.9967, 0.003523, math.hypot(0.00189, 0.00102) / math.sqrt(2)),
        (65.0199, 0.00317, math.hypot(0.00316, 0.001707) / math.sqrt(2)),
    ):
        yield from (_normal(rng, n, radius, std), _rayleigh(rng, n, scale), _phase(rng, n))


def _swing(a, b, angle):
    return np.sqrt(np.maximum(a * a + b * b - 2 * a * b * np.cos(angle), 0))


def _tapers(rng, n):
    return _normal(rng, n, 5.05e-5, 2.19e-5), np.exp(_normal(rng, n, -9.821, 0.556))


def axlebox_ovality(rng, n):
    ring, a, alpha, journal, b, beta = _oval_parts(rng, n)
    gap, swing = journal - ring, _swing(a, b, alpha - beta)
    ring, journal = ring + a * np.cos(alpha), journal + b * np.cos(beta)
    fails = _outside(ring, 64.9725, 64.9935) | _outside(journal, 65.005, 65.026)
    return fails | (gap - swing < 0.015) | (gap + swing > 0.0325)


def axlebox_taper(rng, n):
    ring, journal = _normal(rng, n, 64.9968, 0.003175), _normal(rng, n, 65.0199, 0.003)
    ring_taper, journal_taper = _tapers(rng, n)
    fails = _outside(ring, 64.9725, 64.9935) | _outside(journal, 65.005, 65.026)
    fails |= _outside(ring_taper, 0, 7.81e-5) | (journal_taper > 1.25e-4)
    return fails | _outside(journal - ring, 0.015, 0.0325)


def axlebox_surface(rng, n, distance=0.0):
    ring, a, alpha, journal, b, beta = _oval_parts(rng, n)
    ring_taper, journal_taper = _tapers(rng, n)
    gap = journal - ring - _lognormal(rng, n, 5e-9, 0.4) * distance
    reach = _swing(a, b, alpha - beta) + np.abs(journal_taper - ring_taper) * 40
    return (gap - reach < 0.015) | (gap + reach > 0.0325)
