"""Real pfail and dask processes on loopback, for the tests of clusters and of crashes."""

import ctypes
import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

PFAIL = [sys.executable, "-m", "pfail"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_PRCTL = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
_PR_SET_PDEATHSIG = 1


def _end_with_parent():
    """In the child: it ends with the tests, even if those are killed and cannot clean up."""
    if _PRCTL:
        _PRCTL(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    # A test run in the background would hand on an ignored Ctrl-C.
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def until(test, seconds=120):
    """Wait for `test()` to be true, and give its value. The limit only ends a hang."""
    deadline = time.monotonic() + seconds
    while not (value := test()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def closed_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


class Processes(ExitStack):
    """Starts commands in `folder`, and kills what is left of them at the end."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    def start(self, *command, **more):
        streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | more
        process = subprocess.Popen(
            [*map(str, command)], cwd=self.folder, text=True, preexec_fn=_end_with_parent, **streams
        )
        self.enter_context(process)
        self.callback(process.kill)
        return process

    def pfail(self, *arguments):
        return self.start(*PFAIL, *arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE)

    def scheduler(self):
        """Sets `file` and `address`."""
        self.file = self.folder / "scheduler.json"
        command = [sys.executable, "-m", "distributed.cli.dask_scheduler", *LOOPBACK]
        process = self.start(*command, "--port", 0, "--scheduler-file", self.file)
        until(lambda: self.file.exists() and self.file.read_text().endswith("}"))
        self.address = json.loads(self.file.read_text())["address"]
        return process

    def worker(self, *more):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", self.address, *LOOPBACK]
        options = ["--no-nanny", "--nthreads", 1, "--local-directory", self.folder]
        return self.start(*command, *options, *more)
