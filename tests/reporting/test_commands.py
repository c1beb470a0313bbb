"""`--report` and `pfail report`."""

import shutil
from pathlib import Path

import pytest

import pfail
from pfail.analyses import run, run_folder, runner
from reporting.pages import BAR, SAMPLES, Report, bar, timeless

pytestmark = pytest.mark.usefixtures("no_plots")
QUICK = ("--method", "mc", "--samples", "1e5")


@pytest.fixture
def scenario(cli):
    Path("bar.toml").write_text(bar())
    return "bar.toml"


@pytest.mark.parametrize(
    "options",
    [
        ("--cov", "0.05"),
        ("--method", "sobol", "--samples", "3e4", "--set", "capacity=61 ksi"),
        ("--method", "is", "--samples", "1e5", "--cov", "0.2", "--set", "scatter=capacity / 17"),
        ("--method", "form", "--threads", "1"),
    ],
)
def test_the_pages_command_repeats_the_run(cli, options):
    name = "-Ol'ga's $bar; v2.toml"
    Path(name).write_text(bar() + "[run]\nsamples = 5000\n")
    first = cli("run", f"./{name}", *options, "--report", "r.html", "--json")
    assert timeless(cli(*Report("r.html").command, "--json")) == timeless(first)
    assert first.err == "Report: r.html\n"


@pytest.mark.parametrize(
    ("words", "headline"),
    [
        ("fit rings.csv --lower 64.985 --dist normal --dist gumbel", "Best distribution: normal"),
        ("fit rings.csv --dist uniform", "The best distribution, uniform, is rejected"),
        ("fit-sn fatigue_tests.csv --no-endurance", "A Basquin line with no endurance limit"),
        (
            "roundness journals.csv --name j --out parts.csv",
            "Distributions of radius, amplitude, taper",
        ),
        ("rainflow trip.csv --repeat --levels 8", "A spectrum of 8 levels"),
    ],
)
def test_the_pages_command_repeats_a_fit(cli, words, headline):
    shutil.copy(SAMPLES / words.split()[1], ".")
    first = cli(*words.split(), "--report", "r.html", "--json")
    found = Report("r.html")
    assert found.headline == headline
    assert timeless(cli(*found.command, "--json")) == timeless(first)


def test_the_pages_command_repeats_a_comparison(cli, scenario):
    first = cli("compare", scenario, "--cov=0.1", "--seed=1", "--report", "r.html", "--json")
    found = Report("r.html")
    again = cli(*found.command, "--json")
    pfs = [[method["pf"] for method in one.json["methods"].values()] for one in (first, again)]
    assert pfs[0] == pfs[1]
    assert found.headline == "Target met" and "[the methods]" in found.text


def test_a_folder_is_reported_without_its_scenario_file(cli, scenario):
    first = cli("run", scenario, *QUICK, "--out", "run", "--report", "run/fresh.html", "--json")
    Path(scenario).unlink()
    outcome = cli("report", "run", "--json")
    extra = {"report": "run/report.html", "verdict": "Target met"}
    assert outcome.json == first.json | extra
    fresh, stored = Report("run/fresh.html"), Report("run/report.html")
    assert (stored.figures, stored.command) == (fresh.figures, fresh.command)
    assert stored.texts["code"][1] == bar().strip()
    assert cli("report", "run", "--out", "other.html").out.endswith("Report: other.html\n")


def test_resume_reports_with_the_folders_model(cli, scenario):
    cli("run", scenario, *QUICK, "--out", "run")
    longer = cli("resume", "run", "--samples", "3e6", "--report", "r.html", "--json")
    found = Report("r.html")
    assert found.headline == "Target met" and "This run was resumed" in found.text
    assert timeless(cli(*found.command, "--json")) == timeless(longer)


def test_ctrl_c_leaves_a_page_with_no_verdict(cli, scenario, monkeypatch):
    follow = runner.follow

    def cut(totals):
        yield next(totals)
        yield next(totals)
        raise KeyboardInterrupt

    monkeypatch.setattr(
        run_folder, "follow", lambda s, totals, *rest: follow(s, cut(totals), *rest)
    )
    options = ("--method", "mc", "--samples", "1e9", "--out", "run", "--report", "r.html")
    outcome = cli("run", scenario, *options, "--json")
    assert outcome.status == outcome.json["exit_status"] == 130
    found = Report("r.html")
    assert (found.tone, found.headline) == ("open", "Interrupted before the end")
    assert "provisional" in found.text and "Target met" not in found.text
    assert cli("report", "run").status == 0
    assert Report("run/report.html").headline == "Unfinished run"


def test_no_answer_replaces_the_page_of_an_earlier_answer(cli, scenario):
    cli("run", scenario, *QUICK, "--report", "r.html")
    Path(scenario).write_text(BAR.replace("stress > strength", "log(stress / scatter - 9) > 2"))
    outcome = cli("run", scenario, *QUICK, "--report", "r.html", "--json")
    found = Report("r.html")
    assert outcome.status == 3 and "undefined" in outcome.json["error"]
    assert found.headline == "No trustworthy answer" and not found.figures
    assert "undefined" in found.text and cli(*found.command).status == 3


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("missing/r.html", "there is no folder missing"),
        ("bar.toml/r.html", "there is no folder bar.toml"),
        ("folder", "this is a folder"),
        ("", "this is a folder"),
        ("r.pdf", "end its name in .html"),
        ("bar.toml", "end its name in .html"),
        ("link.html", "not a report of pfail's"),
        ("mine.html", "not a report of pfail's"),
        ("x" * 300 + ".html", "cannot write it"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_path_is_refused_before_the_run(cli, scenario, monkeypatch, path, message):
    Path("folder").mkdir()
    Path("link.html").symlink_to(scenario)
    Path("mine.html").write_text("<!DOCTYPE html><p>notes")
    monkeypatch.setattr(run, "run", lambda *a, **k: pytest.fail("the run started"))
    outcome = cli("run", scenario, "--report", path)
    assert outcome.status == 2 and outcome.err.startswith("--report: ") and message in outcome.err
    assert Path(scenario).read_text() == bar()


@pytest.mark.parametrize(
    ("error", "status"), [(OSError(28, "No space"), 2), (KeyError(), 1), (KeyboardInterrupt(), 130)]
)
def test_a_page_that_fails_loses_neither_the_result_nor_the_earlier_page(
    cli, scenario, monkeypatch, error, status
):
    def fail(*arguments):
        raise error

    cli("run", scenario, *QUICK, "--report", "r.html")
    earlier = Path("r.html").read_bytes()
    monkeypatch.setattr(Path, "replace", fail)
    outcome = cli("run", scenario, *QUICK, "--report", "r.html", "--json")
    assert outcome.status == status and outcome.json["samples"] == 1e5
    assert outcome.err.startswith("No report was written")
    assert Path("r.html").read_bytes() == earlier and len(list(Path().iterdir())) == 2


def test_a_stored_model_with_python_code_is_reported_without_its_inputs(cli):
    x = pfail.Variable("x", pfail.Normal(0, 1))
    pfail.run(pfail.Model(pfail.call(abs, x) > 2), "mc", samples=1e4, out="run")
    assert cli("report", "run").status == 0
    found = Report("run/report.html")
    assert "Failure probability Pf" in found.figures and "which a folder cannot hold" in found.text


def test_what_is_no_result_is_refused(cli, scenario):
    assert (outcome := cli("report", "nowhere")).status == 2 and "no such folder" in outcome.err
    with pytest.raises(pfail.InputError, match="a result, a model or a folder"):
        pfail.report({"pf": 0.1}, "r.html")
    assert not Path("r.html").exists()
