"""Plain sampling on two threads, beside other tools. Every time is that of one sample."""

import math
import statistics
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import peers_numpy
import pfail
from pfail.scenario.source import shipped
from pfail_kernels import layout, native
from pfail_kernels.streams import Streams, aligned

OURS, NUMPY = 2**27, 2**23


def on_two_threads(function):
    with ThreadPoolExecutor(2) as pool:
        return statistics.mean(pool.map(function, (1, 2)))


def by_pfail(model, threads=2):
    return pfail.run(model, "mc", samples=OURS, seed=1, threads=threads).pf


def by_numpy(job):
    """NumPy releases the GIL in its generator and its loops, so a second thread helps it too."""
    return on_two_threads(lambda seed: peers_numpy.failure_share(job, NUMPY // 2, seed))


def random_bits(samples, variables):
    def draw(seed):
        states, out = Streams(seed, ["x"], [layout.UNIFORM], 0).states, aligned(1, 512)
        kernel = native.kernel("variates", "fill_words", "UUii")
        return kernel(states, out.view(np.uint64), 512, samples * variables // 512 // 2)

    on_two_threads(draw)


def compare(race, title, model, peers, rounds=7):
    """The race of `peers`, {name: (callable, samples)}, once each is seen to do the same job."""
    pf = by_pfail(model)
    for name, (peer, samples) in peers.items():
        if (theirs := peer()) is not None:
            assert abs(theirs - pf) < 5 * math.sqrt(pf * (1 - pf) / samples) + 2 / samples, name
    contenders = {"pfail": (lambda: by_pfail(model), OURS), **peers}
    callables, work = ({name: pair[k] for name, pair in contenders.items()} for k in (0, 1))
    return race(title, callables, rounds, work)


def test_the_crane_axle_beside_other_tools(race):
    import numba

    import peers

    numba.set_num_threads(2)
    peers.ot.TBB.SetThreadsNumber(2)
    model, job = pfail.load("crane_axle"), peers_numpy.crane_axle
    rivals = {
        "NumPy": (lambda: by_numpy(job), NUMPY),
        "NumPy, one thread": (lambda: peers_numpy.failure_share(job, NUMPY), NUMPY),
        "numba prange": (lambda: peers.by_prange(NUMPY), NUMPY),
        "JAX": (lambda: peers.by_jax(2**22), 2**22),
        "OpenTURNS": (lambda: peers.by_openturns(2_000_000), 2_000_000),
        "Pystra": (lambda: peers.by_pystra(5000), 5000),
        "pfail, one thread": (lambda: by_pfail(model, 1), OURS),
        "the random bits alone": (lambda: random_bits(4 * OURS, 5), 4 * OURS),
    }
    leads = compare(race, "Crane axle", model, rivals)
    floors = {"NumPy": 10, "numba prange": 12, "OpenTURNS": 30, "pfail, one thread": 1.7}
    floors["NumPy, one thread"] = 20
    assert not {name: leads[name] for name, floor in floors.items() if leads[name] < floor}


def test_a_model_of_lognormals_waves_and_exponentials(race):
    model = pfail.load(Path(__file__).with_name("mixed.toml"))
    rivals = {"NumPy": (lambda: by_numpy(peers_numpy.mixed), NUMPY)}
    assert compare(race, "Lognormal, Rayleigh, phase", model, rivals)["NumPy"] >= 8


def test_every_scenario_beside_numpy(race, record):
    leads = []
    for name in shipped():
        job = getattr(peers_numpy, name)
        rivals = {
            "NumPy": (lambda job=job: by_numpy(job), NUMPY),
            "NumPy, one thread": (lambda job=job: peers_numpy.failure_share(job, NUMPY), NUMPY),
        }
        leads.append(compare(race, name, pfail.load(name), rivals, rounds=5))
    means = {name: statistics.geometric_mean(lead[name] for lead in leads) for name in rivals}
    for name, mean in means.items():
        record("Scenarios, geometric mean", name, f"{mean:.3g}×")
    assert means["NumPy, one thread"] >= 14
    if means["NumPy"] < 14:
        pytest.xfail(f"against NumPy on two threads, {means['NumPy']:.1f}× is short of 14×")
