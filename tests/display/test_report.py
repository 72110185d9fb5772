import html
import json
import os
import re
import shutil
import subprocess

import pytest

import fitcap
from fitcap import DataError

# Measures the report inside frames of two widths, since headless windows cannot be phone-narrow.
HARNESS = """<!DOCTYPE html>
<iframe src="report.html" width="1200" height="800"></iframe>
<iframe src="report.html" width="360" height="800"></iframe>
<output></output>
<script>
onload = () => {
  const measure = ({contentDocument: page}) => ({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: [...page.images].map(image => image.naturalWidth),
    title: page.querySelector("h1").innerText,
    injected: page.querySelectorAll("b, script").length,
  });
  const frames = [...document.querySelectorAll("iframe")];
  document.querySelector("output").textContent = JSON.stringify(frames.map(measure));
};
</script>
"""


@pytest.fixture(scope="module")
def report(hostile, comparison, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    posterior = hostile.sample(seed=1, ess=100)
    hostile.report(path, posterior, comparison=comparison, forecast_to=22)
    return path


def headings(path):
    return re.findall("<h2>(.*)</h2>", path.read_text(encoding="utf-8"))


def test_the_finding_comes_first_and_the_rest_in_order(report):
    page = report.read_text(encoding="utf-8")
    assert page.index("the carrying capacity is 663.0") < page.index("<img") < page.index("<h2>")
    assert [name for name in headings(report) if name != "Warnings"] == [
        "Parameters",
        "Landmarks",
        "Forecast",
        "Model and noise",
        "Model comparison",
        "Retrospective",
        "Profiles",
        "Residual checks",
        "Posterior parameters",
        "What was read",
        "For a methods section",
        "To reproduce this",
    ]
    assert 'alt="Corner plot"' in page
    assert f"fitcap {fitcap.__version__}" in page


def test_it_needs_no_other_file(report):
    page = report.read_text(encoding="utf-8")
    addresses = re.findall(r'(?:src|srcset|href)="(.{5})', page)
    assert set(addresses) == {"data:"}
    assert not re.search(r"https?:|url\(|@import", page)


def test_in_a_browser_at_desktop_and_phone_widths(report, tmp_path):
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if browser is None:
        pytest.skip("chromium is not on PATH")
    harness = report.with_name("harness.html")
    harness.write_text(HARNESS, encoding="utf-8")
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        *("--allow-file-access-from-files", "--dump-dom"),
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium will not start as root otherwise.
    command = [browser, *flags, f"--user-data-dir={tmp_path}", harness.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    desktop, phone = json.loads(html.unescape(re.search("<output>(.*)</output>", dom)[1]))
    for seen in (desktop, phone):
        assert (seen["overflow"], seen["injected"]) == (0, 0)
        assert len(seen["images"]) == 6
        assert min(seen["images"]) > 0
        assert seen["title"].startswith("<b>$x^$</b>")
    assert phone["images"][0] < desktop["images"][0]


def test_a_comparison_can_be_made_again_from_its_report(comparison, tmp_path):
    comparison.report(path := tmp_path / "models.html")
    assert headings(path)[0] == "Model comparison"
    recipe = re.search("<pre>(.*)</pre>", path.read_text(encoding="utf-8"), re.DOTALL)[1]
    exec(html.unescape(recipe), scope := {"series": comparison.series})
    assert scope["comparison"].weights == pytest.approx(comparison.weights)


def test_the_input_is_never_overwritten(tmp_path):
    data = tmp_path / "counts.csv"
    data.write_text(text := "t,N\n0,1\n1,3\n2,6\n3,9\n4,10\n")
    with pytest.raises(DataError, match="is an input"):
        fitcap.fit(data, "logistic", noise="normal").report(data)
    assert data.read_text() == text


def test_another_fits_posterior_is_refused(unlimited, posterior, tmp_path):
    with pytest.raises(DataError, match="another fit"):
        unlimited.report(tmp_path / "report.html", posterior)


def test_the_methods_paragraph_says_what_was_done(tmp_path):
    options = {"noise": "normal", "fixed": {"r": 0.5}, "free": ["baseline"]}
    fit = fitcap.fit(fitcap.dataset("carlson_yeast"), "logistic", **options)
    fit.report(tmp_path / "a.html", level=0.9, retrospective=False)
    paragraph = (tmp_path / "a.html").read_text(encoding="utf-8").split("For a methods section")[1]
    for fact in ("19 observations", "normal noise", "90% profile", "baseline + N", "held r = 0.5"):
        assert fact in paragraph
