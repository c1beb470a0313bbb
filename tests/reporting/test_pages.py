"""Whole pages, with their plots: self-contained, inert, bounded, and sound in a browser."""

import dataclasses
import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import pfail
from pfail.reporting.pages.page import Page, Plot, Section, Verdict
from reporting.pages import Report

TITLE = '</title><script>document.title = "ran"</script> & Ось 车轴'
MODES = ["$\\frac{1$ <img src=x>", "</svg>]]>--> 疲劳 \x07"]
AWKWARD = f"""
title = {json.dumps(TITLE)}  # </code></pre><iframe src="x">
[variables]
_load = {{ dist = "normal", mean = "300 MPa", std = "30 MPa" }}
"σ_предел" = {{ dist = "normal", mean = "450 MPa", std = "40 MPa" }}
[failure]
{json.dumps(MODES[0])} = "_load > σ_предел"
{json.dumps(MODES[1])} = "_load > 400 MPa"
"""


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    result = pfail.run(pfail.loads(AWKWARD), "mc", samples=1e6, seed=1)
    return pfail.report(result, tmp_path_factory.mktemp("report") / "awkward.html")


def check_names_are_text(page):
    assert page.texts["title"] == page.texts["h1"] == [TITLE]
    assert not {"script", "img", "iframe", "link", "image"} & {tag for tag, _ in page.tags}
    names = {MODES[0], MODES[1].replace("\x07", "\ufffd"), "_load", "σ_предел"}
    assert names <= set(page.texts["td"]) and names <= set(page.texts["text"])
    assert page.plots == 5


def test_a_page_needs_nothing_else_and_keeps_names_as_text(awkward):
    page = Report(awkward)
    check_names_are_text(page)
    ids = {"#" + attributes["id"] for _, attributes in page.tags if "id" in attributes}
    links = {value for _, a in page.tags for key, value in a.items() if key.endswith("href")}
    assert links | set(re.findall(r"url\((.*?)\)", page.html)) <= ids
    assert "://" not in page.html and "@import" not in page.html
    for svg in re.findall(r"<svg .*?</svg>", page.html, re.DOTALL):
        assert ElementTree.fromstring(svg.replace("xlink:", "")).get("aria-label")


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")
def test_chromium_shows_the_page_and_prints_it_on_a4(awkward, tmp_path):
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync"
    flags += " --disable-background-networking --disable-component-update --enable-logging=stderr"
    flags += " --no-sandbox" * (os.geteuid() == 0)
    outputs = ["--dump-dom", f"--print-to-pdf={tmp_path / 'page.pdf'}"]
    profile = f"--user-data-dir={tmp_path / 'profile'}"
    command = ["chromium", *flags.split(), profile, *outputs, awkward.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    check_names_are_text(Report(html=done.stdout))
    # The console would have any request that the page's policy blocked, and any broken SVG.
    assert "CONSOLE" not in done.stderr
    sheets = re.findall(rb"/MediaBox \[0 0 (\S+) (\S+)\]", (tmp_path / "page.pdf").read_bytes())
    assert 2 <= len(sheets) <= 4
    assert [float(side) for side in sheets[0]] == pytest.approx([595.3, 841.9], abs=1.5)


def test_a_large_model_gives_a_bounded_page(tmp_path):
    parts = [pfail.Variable(f"x{k}", pfail.Normal(0, 1)) for k in range(1000)]
    # The modes get likelier towards the end, where a table that was merely cut would lose them.
    modes = {f"m{k}": part > 6 - k / 250 for k, part in enumerate(parts)}
    model = pfail.Model(modes)
    template = pfail.run(pfail.Model(parts[0] > 2), "fosm")
    estimates = {
        name: pfail.Estimate(method="fosm", pf=1e-6 * (k + 1), reliability=1, beta=3)
        for k, name in enumerate(modes)
    }
    result = dataclasses.replace(
        template,
        modes=estimates,
        units=dict.fromkeys(model.variables, ""),
        importance=dict.fromkeys(model.variables, 1e-3),
        _context=dataclasses.replace(template._context, model=model),
    )
    page = Report(pfail.report(result, tmp_path / "large.html"))
    assert page.figures["Governing mode"][0] == page.texts["td"][0] == "m999"
    assert page.plots == 8 and len(page.html) < 600_000
    assert "the first 200 of 1,000 rows" in page.text and "the other 984" in page.texts["text"]


def test_a_plot_that_fails_leaves_a_line_in_its_place():
    sections = [Section("Result", [Plot("the life", lambda: 1 / 0), "The rest."])]
    page = Report(html=Page("Run", "Bar", Verdict("neutral", "None"), (), sections).html("today"))
    assert "No plot of the life: ZeroDivisionError" in page.text and "The rest." in page.text
