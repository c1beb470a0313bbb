"""How many items to put in one piece of work. No result depends on it."""

_MOST = 4096


class BatchSizer:
    """Chooses batch sizes that take about `seconds`, from the times of earlier batches."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._items, self._each = seconds, 0, 0.0

    def observe(self, items: int, seconds: float) -> None:
        self._items += items
        self._each = seconds / max(items, 1)

    def size(self, threads: int) -> int:
        # Batches start small, so a short run uses every thread and an early stop wastes little.
        ramp = self._items // (4 * max(threads, 1))
        return max(1, min(ramp, int(self._seconds / max(self._each, 1e-9)), _MOST))
