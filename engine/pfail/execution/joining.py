"""Joins a dask cluster that someone else runs."""

import json
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import distributed

from pfail.errors import InputError, shorten
from pfail.execution.cluster import Cluster
from pfail.options import Address

CONNECT_SECONDS = 5


def borrowed(client: Any) -> Cluster:
    if client.asynchronous:
        raise InputError("client: an asynchronous Client cannot be used; make a blocking one")
    if client.status != "running":
        raise InputError(f"client: this Client is {client.status}")
    return Cluster(client)


@contextmanager
def joined(scheduler: Address) -> Iterator[Cluster]:
    with quiet_dask(), connected(_address(scheduler), CONNECT_SECONDS) as client:
        yield Cluster(client)


@contextmanager
def connected(address: str, seconds: float) -> Iterator[Any]:
    try:
        client = distributed.Client(address, timeout=seconds, set_as_default=False, name="pfail")
    except OSError:
        raise InputError(
            f"no dask scheduler answered at {address} within {seconds:g} s; "
            "check the address, and that `dask scheduler` runs there"
        ) from None
    except (ValueError, TypeError, RuntimeError, AssertionError) as error:
        raise InputError(f"cannot join the scheduler at {address}: {shorten(error, 200)}") from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close()


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Silences dask's traceback for each lost connection. The executor reports what matters."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


def _address(scheduler: Address) -> str:
    """From an address or a scheduler file. dask itself would wait for ever for a missing file."""
    text = os.fspath(scheduler)
    if os.path.isfile(text):
        try:
            address = str(json.loads(Path(text).read_bytes())["address"])
        except (OSError, ValueError, LookupError, TypeError):
            address = ""
        if not _is_address(address):
            raise InputError(f"{text}: not a dask scheduler file with an address in it")
        return address
    if not _is_address(text):
        raise InputError(
            f'scheduler: "{shorten(text, 200)}" is neither an existing scheduler file '
            "nor an address like tcp://127.0.0.1:8786"
        )
    return text.rstrip("/")


def _is_address(text: str) -> bool:
    match = re.fullmatch(r"(?:\w+://)?[^/\s]+:(\d{1,5})/?", text)
    return match is not None and 0 < int(match[1]) < 2**16
