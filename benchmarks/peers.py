"""The crane axle, and the rare-event problems, in other tools, each used as its own docs advise."""

import functools
import math
import re

import jax
import jax.numpy as jnp
import numba
import numpy as np
import openturns as ot
import pystra

MEANS, STDS = (50800, 17.25, 22.7, 1.2, 250e6), (5080, 1.725, 2.2, 0.1, 25e6)
NAMES = ("P", "Mt", "Md", "Kd", "B")
GEAR, MODULUS = 22 * 0.85 * 0.52, 0.1 * 0.057**3
MARGIN = f"B - sqrt((P * 0.05)^2 + ((Mt + Md) * Kd * {GEAR})^2) / {MODULUS}"


def margin(P, Mt, Md, Kd, B):
    return B - ((P * 0.05) ** 2 + ((Mt + Md) * Kd * GEAR) ** 2) ** 0.5 / MODULUS


@numba.njit(parallel=True)
def by_prange(samples):
    failures = 0
    for _ in numba.prange(samples):
        bending = (50800 + 5080 * np.random.standard_normal()) * 0.05
        static = 17.25 + 1.725 * np.random.standard_normal()
        inertia = 22.7 + 2.2 * np.random.standard_normal()
        torque = (static + inertia) * (1.2 + 0.1 * np.random.standard_normal()) * GEAR
        stress = math.sqrt(bending * bending + torque * torque) / MODULUS
        failures += stress > 250e6 + 25e6 * np.random.standard_normal()
    return failures / samples


def by_jax(samples, block=2**16):
    with jax.enable_x64(True):
        return int(_jax_failures(jax.random.key(1), samples // block, block)) / samples


@functools.partial(jax.jit, static_argnums=(1, 2))
def _jax_failures(key, blocks, block):
    def count(key):
        draws = jax.random.normal(key, (5, block), jnp.float64)
        return jnp.sum(margin(*(m + s * z for m, s, z in zip(MEANS, STDS, draws, strict=True))) < 0)

    return jax.lax.map(count, jax.random.split(key, blocks)).sum()


def by_pystra(samples):
    model = pystra.StochasticModel()
    for arguments in zip(NAMES, MEANS, STDS, strict=True):
        model.addVariable(pystra.Normal(*arguments))
    options = pystra.AnalysisOptions()
    options.setSamples(samples)
    options.setPrintOutput(False)
    simulation = pystra.CrudeMonteCarlo(
        analysis_options=options, stochastic_model=model, limit_state=pystra.LimitState(margin)
    )
    with np.errstate(all="ignore"):
        simulation.run()
    return simulation.getFailure()


def by_openturns(samples, block=100_000):
    event = _event(NAMES, map(ot.Normal, MEANS, STDS), MARGIN)
    algorithm = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(samples // block)
    algorithm.setMaximumCoefficientOfVariation(0)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def openturns_subset(problem, per_level, block=1000):
    """Pf and its cov by subset simulation."""
    dists = [_DISTRIBUTIONS[dist["dist"]](dist) for dist in problem.variables.values()]
    formula = re.sub(r"\bpi\b", "pi_", problem.g.replace("**", "^"))
    algorithm = ot.SubsetSampling(_event(problem.variables, dists, formula))
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(per_level // block)
    algorithm.run()
    result = algorithm.getResult()
    return result.getProbabilityEstimate(), result.getCoefficientOfVariation()


def _event(names, dists, formula):
    inputs = ot.RandomVector(ot.JointDistribution(list(dists)))
    output = ot.CompositeRandomVector(ot.SymbolicFunction(list(names), [formula]), inputs)
    return ot.ThresholdEvent(output, ot.Less(), 0)


_DISTRIBUTIONS = {
    "normal": lambda dist: ot.Normal(dist["mean"], dist["std"]),
    "lognormal": lambda dist: ot.LogNormalMuSigma(dist["mean"], dist["std"]).getDistribution(),
    "gumbel": lambda dist: ot.GumbelMuSigma(dist["mean"], dist["std"]).getDistribution(),
    "uniform": lambda dist: ot.Uniform(dist["low"], dist["high"]),
    "exponential": lambda dist: ot.Exponential(1 / dist["mean"]),
}
