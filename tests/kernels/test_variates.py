import hashlib

import numpy as np
import pytest
from scipy import stats

from pfail_kernels import layout, native
from pfail_kernels.layout import EXPONENTIAL, NORMAL, UNIFORM, WIDTH
from pfail_kernels.streams import STREAM_VERSION, Streams

REFERENCES = {NORMAL: stats.norm, UNIFORM: stats.uniform, EXPONENTIAL: stats.expon}
MASK = 2**64 - 1


def draw(kind, count, seed=1, name="x", chunk=0):
    return Streams(seed, [name], [kind], chunk).draw(count)[0, :count]


def fits(values, dist, bins=4096):
    """Pearson's test on equally likely bins, which are far finer than the ziggurat's layers."""
    counts = np.bincount((dist.cdf(values) * bins).astype(int), minlength=bins)
    return stats.chisquare(counts).pvalue > 1e-4


def independent(a, b):
    """Pearson's test on a 16 by 16 table of two sets of uniforms, and their correlation."""
    table = np.bincount((a * 16).astype(int) * 16 + (b * 16).astype(int), minlength=256)
    return (
        stats.chisquare(table).pvalue > 1e-5 and abs(np.corrcoef(a, b)[0, 1]) < 4.5 / len(a) ** 0.5
    )


def test_each_lane_is_numpys_sfc64():
    state = Streams(7, ["x"], [UNIFORM], 3).states[0]
    references = [np.random.SFC64() for _ in range(WIDTH)]
    for lane, reference in enumerate(references):
        words = [*state[lane : layout.COUNTER : WIDTH], state[layout.COUNTER]]
        reference.state = reference.state | {"state": {"state": np.array(words, np.uint64)}}
    out = np.zeros(100 * WIDTH, np.uint64)
    native.kernel("variates", "fill_words", "UUii")(state, out, len(out), 1)
    assert ([r.random_raw(100) for r in references] == out.reshape(-1, WIDTH).T).all()


@pytest.mark.parametrize("kind", REFERENCES)
def test_variates_follow_their_distribution(kind):
    values, dist = draw(kind, 4_000_000), REFERENCES[kind]
    assert fits(values, dist)
    for order in range(1, 5):
        error = np.sqrt((dist.moment(2 * order) - dist.moment(order) ** 2) / len(values))
        assert abs(np.mean(values**order) - dist.moment(order)) < 4 * error


def test_the_checks_catch_a_wrong_sampler():
    assert not fits(1.01 * draw(NORMAL, 4_000_000), stats.norm)
    uniforms = draw(UNIFORM, 200_000)
    assert not independent(
        uniforms, np.where(draw(UNIFORM, 200_000, 2) < 0.02, uniforms, uniforms[::-1])
    )


@pytest.mark.parametrize("kind", [NORMAL, EXPONENTIAL])
def test_the_slow_path_fills_what_the_layers_leave(kind):
    """Too few draws take it for an ordinary test, so every draw is sent there."""
    from pfail_kernels.jit import ziggurat

    dist = stats.halfnorm if kind == NORMAL else stats.expon
    streams, values = Streams(1, ["x"] * 4096, [kind] * 4096, 0), []
    spare = np.random.default_rng(1).integers(0, MASK, (4096, 4), np.uint64)
    streams.states[:, layout.SPARE : layout.SPARE + 4] = spare
    for _ in range(30):
        streams.states[:, : layout.SPARE] = 0
        streams.states[:, :WIDTH] = ziggurat.LAYERS - 1
        values.append(streams.draw(WIDTH)[:, :WIDTH].ravel())
    values = np.concatenate(values)
    widths = ziggurat.tables(kind == NORMAL).widths
    widths = widths[np.isfinite(widths)]
    # Edges at the layers' corners and half way between them, to see each sliver's shape too.
    corners = np.concatenate([[0], widths[::-1]])
    edges = np.sort(
        [*corners, *(corners[1:] + corners[:-1]) / 2, *widths[0] + np.array([0.2, 0.6, 99])]
    )
    layers = np.minimum(edges[:, None] / widths, 1).sum(axis=1) / ziggurat.LAYERS
    shares = np.diff(dist.cdf(edges) - layers)
    counts = np.histogram(abs(values), edges)[0]
    assert stats.chisquare(counts, shares / shares.sum() * len(values)).pvalue > 1e-4
    if kind == NORMAL:
        assert abs(np.mean(values < 0) - 0.5) < 2 / len(values) ** 0.5


def test_a_normal_draw_can_pass_eight_sigma():
    """The state is solved for so that the next words choose the tail, and go far into it."""
    from pfail_kernels.jit import ziggurat

    wanted, c = (0, 2**30, 2**20), 12345
    after_one, rotated = 9 * c, c << 24
    counter = (wanted[2] - (after_one ^ after_one >> 11) - 9 * (rotated + wanted[0]) - 2) & MASK
    b = mixed = (wanted[1] - after_one - counter - 1) & MASK
    for _ in range(6):
        b = mixed ^ b >> 11
    streams = Streams(1, ["x"], [NORMAL], 0)
    streams.states[0] = 0
    streams.states[0, 0] = ziggurat.LAYERS - 1
    streams.states[0, layout.SPARE : layout.SPARE + 4] = (
        (wanted[0] - b - counter) & MASK,
        b,
        c,
        counter,
    )
    assert 8 < streams.draw(1)[0, 0] < 12


@pytest.mark.parametrize("kind", REFERENCES)
def test_streams_are_independent(kind):
    def uniforms(**where):
        return REFERENCES[kind].cdf(draw(kind, 200_000, **where))

    first = uniforms()
    for other in (
        {"name": "y"},
        {"name": "x1"},
        {"chunk": 1},
        {"seed": 2},
        {"seed": 0, "chunk": 1},
    ):
        assert independent(first, uniforms(**other)), other
    for lag in range(1, 2 * WIDTH + 1):
        assert independent(first[lag:], first[:-lag]), lag


@pytest.mark.parametrize("varied", ["seed", "chunk"])
def test_first_draws_of_neighbouring_streams_are_independent(varied):
    firsts = np.array([draw(UNIFORM, WIDTH, **{varied: k}) for k in range(3000)])
    assert fits(firsts.ravel(), stats.uniform, 256)
    assert independent(firsts[1:].ravel(), firsts[:-1].ravel())
    assert independent(firsts[:, 1:].ravel(), firsts[:, :-1].ravel())


@pytest.mark.parametrize("kind", REFERENCES)
def test_a_stream_does_not_depend_on_how_it_is_cut(kind):
    streams = Streams(1, ["x"], [kind], 0)
    pieces = [streams.draw(size)[0, :size] for size in (8, 504, 1024, 24, 20_000)]
    assert (np.concatenate(pieces) == draw(kind, 21_560)).all()


def test_the_stream_is_the_one_that_stored_runs_resume_on():
    """If this fails, stored runs would go on with other numbers: see STREAM_VERSION."""
    kinds = [NORMAL, UNIFORM, EXPONENTIAL]
    drawn = Streams(2026, ["mc load", "mc σ", "is 0"], kinds, 12345).draw(2**20)[:, : 2**20]
    digest = hashlib.sha256(drawn.astype("<f8").tobytes()).hexdigest()
    assert (STREAM_VERSION, digest[:32]) == (1, "11a40fb052db2a463335011d792cceff")
