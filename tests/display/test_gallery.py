"""The pictures of a report, and the panels of many series."""

import io
import re

import numpy as np
import pytest
from matplotlib.image import imread

import fitcap
from fitcap.display.pages import png
from fitcap.display.plots import style
from fitcap.display.plots.marks import Legend
from fitcap.display.plots.panels import Panels


@pytest.fixture(scope="module")
def many():
    """Of unlike sizes, so that each has its own scale; the first has no limit in sight."""
    model, t = fitcap.get_model("logistic"), np.arange(12)
    series = {
        f"<b>{i}": model.simulate(t, sigma=0.05, seed=i, r=0.9, K=K, N0=5)
        for i, K in enumerate([1e9, *np.geomspace(50, 2000, 16)])
    }
    return fitcap.fit_together(series, "logistic", noise="lognormal")


def test_a_png_holds_its_pixels():
    pixels = np.random.default_rng(0).integers(256, size=(5, 7, 4), dtype=np.uint8)
    assert (np.round(255 * imread(io.BytesIO(png.encode(pixels)))) == pixels).all()


def test_a_report_shows_what_a_saved_plot_would(many):
    saved = imread(io.BytesIO(style.rendered(many.plot_estimates("K"))))
    assert (style.pixels(many.plot_estimates("K")) == np.round(255 * saved)).all()


@pytest.mark.parametrize("log", [False, True])
def test_a_panel_alone_keeps_nothing_of_the_one_before(many, log):
    def content(ax):
        return ax.get_title("left"), ax.axis(), ax.get_yscale(), len(ax.lines), len(ax.collections)

    panels = Panels(many, 15, 0.95)
    alone = [content(figure.axes[0]) for _, figure in panels.one_by_one(Legend(), log=log)]
    assert alone == [content(ax) for ax in panels.draw(log=log).axes]


def test_each_of_many_series_has_its_own_picture(many, tmp_path):
    many.report(tmp_path / "page.html")
    names = re.findall('alt="(.*)"', (tmp_path / "page.html").read_text(encoding="utf-8"))
    assert names[:18] == [*(f"&lt;b&gt;{i}" for i in range(17)), "Legend"]
