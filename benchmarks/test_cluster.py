"""What dask costs: against local threads, for each task, and in memory."""

import itertools
import time
import timeit
from collections import deque

import psutil
import pytest

import pfail
from execution.processes import Processes
from pfail.execution import cluster as clusters
from pfail.execution.job import Chunk, Job, Task
from pfail.execution.resources import Resources
from pfail.methods.common import crude
from pfail.options import Options

AXLE = {"model": "crane_axle", "method": "mc", "seed": 1}


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A scheduler in a process of its own, so that its time and memory can be told apart."""
    with Processes(tmp_path_factory.mktemp("dask")) as processes:
        scheduler = psutil.Process(processes.scheduler().pid)
        processes.worker()
        processes.worker()
        with Resources(scheduler=processes.address).executor() as cluster:
            cluster.client.wait_for_workers(2, timeout=120)
            yield cluster, {"scheduler": scheduler, "client": psutil.Process()}


def seconds_used(processes):
    return {name: sum(process.cpu_times()[:2]) for name, process in processes.items()}


def test_two_workers_reach_85_percent_of_two_threads(race):
    """The workers' time includes starting and stopping the cluster."""
    pfail.run(**AXLE, samples=1e6)
    start = time.perf_counter()
    pfail.run(**AXLE, samples=5e8, threads=2)
    samples = int(5e8 * 32 / (time.perf_counter() - start))

    def contender(**resources):
        sizes = itertools.chain([10**6], itertools.repeat(samples))  # A short warm-up.
        return lambda: pfail.run(**AXLE, samples=next(sizes), **resources)

    contenders = {"2 workers": contender(workers=2, threads=1), "2 threads": contender(threads=2)}
    assert race(f"{samples:.2g} samples", contenders, rounds=2)["2 threads"] >= 0.85


def test_the_cost_of_a_task(dask, record, monkeypatch):
    (cluster, processes), tasks, usual = dask, 3000, clusters.TASK_SECONDS
    monkeypatch.setattr(clusters, "TASK_SECONDS", 0)
    before = seconds_used(processes)
    assert sum(cluster.map(abs, [-1] * tasks)) == tasks
    for name, seconds in seconds_used(processes).items():
        each = (seconds - before[name]) / tasks
        saturation = f"{each * 1e3:.2f} ms: saturated by {usual / each:.0f} threads"
        record("Processor time for a task", name, saturation)


def test_memory_does_not_grow_from_1e9_to_1e12_samples(dask, record):
    """The tasks and tallies are those of such runs, but the workers skip the sampling."""
    cluster, processes = dask
    real = crude.crude_job(pfail.load("crane_axle"), Options(seed=1))
    tally = real.tally(Chunk(0, real.chunk_size))
    drawing = min(timeit.repeat(lambda: real.tally(Chunk(0, real.chunk_size)), number=1, repeat=20))

    class Instant(Job):
        chunk_size = crude.CHUNK

        def tally(self, chunk):
            counts, moments = ([x._replace() for x in part] for part in tally[2:])
            return tally._replace(samples=chunk.samples, counts=(*counts,), moments=(*moments,))

    def peaks(samples):
        most = dict.fromkeys(processes, 0.0)
        # As many chunks to a task as the real job gets.
        with pytest.MonkeyPatch.context() as patch:
            chunks = int(clusters.TASK_SECONDS / drawing) or 1
            patch.setattr("pfail.execution.batch_size._MOST", chunks)
            steps = Task(Instant(), samples).steps(cluster)
            while deque(itertools.islice(steps, 500), maxlen=1):
                most = {n: max(most[n], p.memory_info().rss / 1e6) for n, p in processes.items()}
        return most

    few, before = peaks(10**9), seconds_used(processes)
    many = peaks(10**12)
    each = (seconds_used(processes)["client"] - before["client"]) / (10**12 / crude.CHUNK)
    title, saturation = "Processor time for a chunk", f"saturated by {drawing / each:.0f} threads"
    record(title, "a worker's thread, drawing it", f"{drawing * 1e3:.2f} ms")
    record(title, "client, with its share of the task", f"{each * 1e6:.0f} µs: {saturation}")
    for name in processes:
        record("Peak memory, 1e9 and 1e12 samples", name, f"{few[name]:.0f}, {many[name]:.0f} MB")
    assert all(many[name] < 1.1 * few[name] for name in processes)
