import numpy as np
import pytest

from pfail_kernels import native
from pfail_kernels.program import Program

SQUARE = Program((("input", (0,)), ("mul", (0, 0)), ("atan", (1,))), stored=(2,))


@pytest.fixture
def squares(tmp_path, monkeypatch):
    """Loads and checks a kernel as a new process would, and returns whether it had to compile."""
    monkeypatch.setenv("PFAIL_CACHE", str(tmp_path / "cache"))
    compile_function, compiled = native.compile_function, []

    def counting(*arguments):
        compiled.append(True)
        return compile_function(*arguments)

    monkeypatch.setattr(native, "compile_function", counting)

    def load():
        compiled.clear()
        monkeypatch.setattr(native, "_loaded", {})
        x, out = np.arange(8.0), np.zeros(8)
        native.model(SQUARE)(x, 8, out, 8, 8, x, x)
        assert out == pytest.approx(np.arctan(x * x))
        return bool(compiled)

    return load


def test_a_kernel_is_compiled_once(squares):
    assert [squares(), squares()] == [True, False]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-50],
        lambda data: data[:900] + b"\xff\x00" * 8 + data[916:],
    ],
    ids=["emptied", "truncated", "overwritten"],
)
def test_a_damaged_entry_is_compiled_again_and_replaced(squares, tmp_path, damage):
    squares()
    (entry,) = (tmp_path / "cache").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [squares(), squares()] == [True, False]


def test_a_cache_that_cannot_be_written_only_costs_time(squares, tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert [squares(), squares()] == [True, True]


def test_a_kernel_refuses_an_array_of_the_wrong_kind():
    x = np.zeros(16)
    with pytest.raises(TypeError, match="C-contiguous"):
        native.model(SQUARE)(x[::2], 8, x, 8, 8, x, x)
