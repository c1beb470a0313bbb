"""Starts a dask cluster on this machine, on loopback only.

The workers are `dask worker` commands, not LocalCluster's own. Those would import the user's script
again, which breaks one with no `__main__` guard, and would each answer Ctrl-C with a traceback.
A worker ends when it loses the scheduler, so none outlives this process, however that ends.
"""

import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import distributed
import psutil

from pfail.errors import InputError, Outage, shorten
from pfail.execution.cluster import Cluster
from pfail.execution.joining import connected, quiet_dask

_HOST = "127.0.0.1"
_START_SECONDS = 60
_RESTARTS_EACH = 5
# A worker with dask, pyarrow and a compiler loaded, roughly.
_WORKER_BYTES = 250e6


@contextmanager
def launched(workers: int, threads: int) -> Iterator[Cluster]:
    if workers > (room := max(1, int(_spare_memory() / _WORKER_BYTES))):
        raise InputError(
            f"workers: this machine has the memory for about {room} workers, not {workers}; "
            "use fewer, with more threads each"
        )
    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        scratch = tempfile.TemporaryDirectory(prefix="pfail-", ignore_cleanup_errors=True)
        folder = Path(stack.enter_context(scratch))
        scheduler = distributed.LocalCluster(
            n_workers=0,
            host=_HOST,
            protocol="tcp",
            dashboard_address=f"{_HOST}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL + 1,
        )
        address = stack.enter_context(scheduler).scheduler_address
        processes = stack.enter_context(closing(_Workers(address, threads, folder)))
        processes.start(workers)
        client = stack.enter_context(connected(address, _START_SECONDS))
        while not client.nthreads():
            processes.check_workers()
            time.sleep(0.02)
        yield Cluster(client, processes.check_workers)


def _spare_memory() -> float:
    """In bytes. dask's figure knows of a container's or a batch job's limit."""
    return float(min(psutil.virtual_memory().available, distributed.system.MEMORY_LIMIT))


class _Workers:
    """The worker processes. One that dies is replaced."""

    def __init__(self, address: str, threads: int, folder: Path) -> None:
        self._log = folder / "workers.log"
        self._command = [
            *(sys.executable, "-P", "-m", "distributed.cli.dask_worker", address),
            *("--host", _HOST, "--no-dashboard", "--dashboard-address", f"{_HOST}:0"),
            *("--no-nanny", "--nthreads", str(threads), "--memory-limit", "0"),
            *("--death-timeout", str(_START_SECONDS), "--local-directory", str(folder)),
        ]
        self._processes: list[subprocess.Popen[bytes]] = []
        self._restarts = 0

    def start(self, count: int) -> None:
        environment = os.environ | {
            # The model's own functions may be in modules beside the user's script.
            "PYTHONPATH": os.pathsep.join(os.path.abspath(entry) for entry in sys.path),
            "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
        }
        with self._log.open("ab") as log:
            for _ in range(count):
                process = subprocess.Popen(
                    self._command,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    env=environment,
                    start_new_session=True,
                )
                self._processes.append(process)

    def check_workers(self) -> None:
        alive = [process for process in self._processes if process.poll() is None]
        if not (dead := [process for process in self._processes if process not in alive]):
            return
        self._restarts += len(dead)
        if self._restarts > _RESTARTS_EACH * len(self._processes):
            lines = self._log.read_text(errors="replace").splitlines()
            errors = [line for line in lines if line.strip() and " - INFO - " not in line]
            raise Outage(
                f"the local workers keep dying, the last with exit status {dead[-1].returncode}"
                + (f"; their log ends: {shorten(errors[-1], 300)}" if errors else "")
            )
        self._processes = alive
        self.start(len(dead))

    def close(self) -> None:
        # Workers hold nothing that must be saved, and a normal shutdown would wait for their tasks.
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.wait()
