"""The manual's examples run, and its links lead somewhere.

A `toml` block with a title is saved under that name. The `$ pfail` lines of `console` blocks and
the untitled `python` blocks are run, in order, in a folder that also holds the sample files.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import pfail

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


@each_page
def test_the_examples_run(page, cli, tmp_path):
    shutil.copytree(ROOT / "docs" / "samples", tmp_path, dirs_exist_ok=True)
    names = {}
    for kind, title, code in BLOCK.findall(text_of(page)):
        if kind == "toml" and title:
            (tmp_path / title).write_text(code, encoding="utf-8")
        elif kind == "python" and not title:
            exec(compile(code, page.name, "exec"), names)
        elif kind == "console":
            for line in re.findall(r"^\$ pfail (.*)", code.replace("\\\n", ""), re.MULTILINE):
                outcome = cli(*shlex.split(line, comments=True))
                expected = re.search(r"# exit (\d+)$", line)
                assert outcome.status == (int(expected[1]) if expected else 0), line + outcome.err


@each_page
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", BLOCK.sub("", text_of(page))):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


@pytest.mark.parametrize("module", ["", "elements", "data", "plots"])
def test_every_public_name_is_in_the_manual(module):
    words = set(re.findall(r"\w+", "\n".join(map(text_of, PAGES))))
    assert not set((getattr(pfail, module) if module else pfail).__all__) - words
