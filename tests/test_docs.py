"""The examples in the README and the manual run, and their links lead somewhere."""

import re
import runpy
import shutil
import subprocess
import sys
from contextlib import chdir
from urllib.parse import unquote, urlsplit

import pytest
from matplotlib import pyplot

from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
#: An example that needs something outside the project, such as a cluster, is fenced as `py`.
EXAMPLE = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FENCED = re.compile(r"^```.*?^```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\(([^\s)]+)[^)]*\)|\b(?:src|href)=\"([^\"]+)\"")


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def script_of(page):
    """The page's examples, each on its own line numbers, so that a traceback points at the page."""
    text, script = text_of(page), ""
    for example in EXAMPLE.finditer(text):
        script += "\n" * (text.count("\n", 0, example.start(1)) - script.count("\n")) + example[1]
    return script


def links_in(page):
    prose = re.sub(r"`[^`]*`", "", FENCED.sub("", text_of(page)))
    links = (urlsplit(markdown or html) for markdown, html in LINK.findall(prose))
    return [link for link in links if not link.scheme]


def anchors_in(page):
    headings = re.findall(r"^#+ (.+)$", FENCED.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.slow
@pytest.mark.parametrize("page", [*filter(script_of, PAGES)], ids=name_of)
def test_the_examples_run(page, tmp_path):
    run_examples(page, tmp_path)


def run_examples(page, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    script = tmp_path / f"{page.stem}_md.py"
    script.write_text(script_of(page), encoding="utf-8")
    # A new interpreter costs seconds. It is for a first impression, and for a change that lasts.
    if page.stem.lower() == "readme" or "register_noise" in script_of(page):
        command = [sys.executable, "-X", "utf8", "-W", "error::RuntimeWarning", script]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
        assert run.returncode == 0, run.stderr
    else:
        with chdir(tmp_path):
            runpy.run_path(script, run_name="__main__")
        pyplot.close("all")


@pytest.mark.parametrize("page", [*filter(links_in, PAGES)], ids=name_of)
def test_relative_links_resolve(page):
    def resolves(link):
        target = page.parent / unquote(link.path) if link.path else page
        return target.exists() and (not link.fragment or link.fragment in anchors_in(target))

    assert [link.geturl() for link in links_in(page) if not resolves(link)] == []
