"""The folders under format_1/ still open and resume. format_1/write.py says when to renew them."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import pfail

STORED = Path(__file__).parent / "format_1"


def exact_pf(rating):
    def cov(shape):
        return stats.weibull_min.std(shape) / stats.weibull_min.mean(shape)

    shape = optimize.brentq(lambda shape: cov(shape) - 0.2, 2, 20)
    load = stats.weibull_min(shape, scale=10 / special.gamma(1 + 1 / shape))
    return integrate.quad(lambda u: stats.norm.pdf(u) * load.sf(rating + u), -9, 9)[0]


@pytest.mark.parametrize("name", ["scenario", "python"])
def test_stored_samples_are_still_read_and_are_still_those_of_their_seed(name, tmp_path):
    stored, rows = pfail.open_run(STORED / name), pd.read_parquet(STORED / name / "samples")
    assert stored.result.pf == stored.history()[-1].pf == (rows.load > rows.strength).mean() > 0
    assert stored.pf("load > strength").failures == stored.result.failures
    assert stored.model.parameter_values() == {"rating": 12} and stored.options.seed == 1
    pfail.resume(shutil.copytree(STORED / name, tmp_path / "run"), samples=100)
    longer = pd.read_parquet(tmp_path / "run/samples")
    assert len(longer) == 100
    pd.testing.assert_frame_equal(longer[: len(rows)], rows, rtol=1e-12)


@pytest.mark.parametrize("name", ["scenario", "python", "lhs", "sobol", "is"])
def test_a_stored_run_still_resumes_and_extends(name, tmp_path):
    stored, folder = pfail.open_run(STORED / name), shutil.copytree(STORED / name, tmp_path / "run")
    assert pfail.resume(folder) == stored.result
    result = pfail.resume(folder, samples=150_000)
    exact = exact_pf(stored.model.parameter_values()["rating"])
    assert result.samples == 150_000 and abs(result.pf - exact) < 4 * result.cov * result.pf
