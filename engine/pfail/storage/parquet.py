"""What a run's Parquet files share: their fingerprint, and how they are written and checked."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pfail.errors import AnalysisError, InputError
from pfail.storage.location import Location

MARK = b"pfail.fingerprint"
# Random doubles neither repeat nor compress: trying would more than halve the speed.
WRITING = {"compression": "none", "use_dictionary": False, "write_page_checksum": True}


class Damaged(AnalysisError):
    """A file that is cut short or corrupt. Its content can be computed again."""


def array(values: np.ndarray) -> Any:
    """An Arrow array, with no copy. `pa.array` would import pandas, which is slow to load."""
    values = np.ascontiguousarray(values)
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)])


def flags(values: np.ndarray) -> Any:
    """Booleans from a condition's 1 and 0, with null for NaN."""
    undefined = np.isnan(values)
    valid = _bits(~undefined) if undefined.any() else None
    return pa.Array.from_buffers(pa.bool_(), len(values), [valid, _bits(values == 1)])


def _bits(mask: np.ndarray) -> Any:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))


@contextmanager
def reading(location: Location, name: str, fingerprint: str) -> Iterator[Any]:
    """The ParquetFile. Raises Damaged, at once or on reading a page, if it is not as written."""
    with location.trying("read", name):
        source = location.filesystem.open_input_file(location.path(name))
    with location.trying("read", name), source:
        try:
            file = pq.ParquetFile(source, page_checksum_verification=True, pre_buffer=False)
            if (file.metadata.metadata or {}).get(MARK) != fingerprint.encode():
                raise InputError(
                    f"{location.shown(name)}: this file is not from this run; move it elsewhere"
                )
            yield file
        except (OSError, pa.ArrowInvalid) as error:
            if getattr(error, "errno", None):
                raise
            raise Damaged(
                f"{location.shown(name)}: the file is damaged; delete it, and "
                f"{location.resuming} will compute it again"
            ) from None
