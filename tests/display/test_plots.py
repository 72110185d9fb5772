import copy

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot as plt
from matplotlib.figure import Figure

import fitcap
from fitcap import DataError
from fitcap.display.plots import fonts
from fitcap.display.plots.style import rendered
from fitcap.series.source import Source
from fitcap.support.progress import listening


def lines(figure):
    """The main panel's labelled lines, as (x, y)."""
    return {
        line.get_label(): tuple(map(np.asarray, line.get_data())) for line in figure.axes[0].lines
    }


def legend(figure):
    [box] = figure.findobj(matplotlib.legend.Legend)
    return [text.get_text() for text in box.get_texts()]


def test_a_fit_shows_its_data_curve_capacity_and_residuals(yeast):
    figure = yeast.plot()
    drawn, (main, below) = lines(figure), figure.axes
    assert legend(figure) == ["Observed", "Model N(t)", "Capacity K"]
    np.testing.assert_array_equal(drawn["Observed"], [yeast.series.t, yeast.series.N])
    t, N = drawn["Model N(t)"]
    np.testing.assert_allclose(N, yeast.model.population(t, **yeast.values), rtol=1e-6)
    np.testing.assert_allclose(drawn["Capacity K"][1], yeast.values["K"])
    np.testing.assert_array_equal(below.lines[-1].get_ydata(), yeast.standardised_residuals)
    assert (below.get_xlabel(), main.get_ylabel()) == ("hour", "amount")


def test_every_plot_renders_and_leaves_matplotlib_alone(yeast, posterior, comparison, backtest):
    settings, figures = matplotlib.rcParams.copy(), plt.get_fignums()
    for figure in (
        yeast.plot(log=True, forecast_to=25),
        yeast.plot_profiles(),
        yeast.plot_residuals(),
        posterior.plot(),
        posterior.corner(),
        comparison.plot(forecast_to=25),
        backtest.plot(),
        fitcap.plot_implied_capacity(yeast.series, r=(0.6, 0.9)),
    ):
        assert rendered(figure, dpi=20).startswith(b"\x89PNG")
    assert (matplotlib.rcParams.copy(), plt.get_fignums()) == (settings, figures)


def test_plots_keep_to_the_axes_given(yeast, posterior, comparison, backtest):
    figure = Figure()
    plots = [
        yeast.plot,
        posterior.plot,
        comparison.plot,
        backtest.plot,
        lambda ax: yeast.plot_profiles("K", ax),
        lambda ax: fitcap.plot_implied_capacity(yeast.series, ax, r=0.7),
    ]
    for plot, ax in zip(plots, figure.subplots(len(plots)), strict=True):
        assert plot(ax=ax) is figure
        assert ax.lines
    assert (len(figure.axes), figure.legends) == (len(plots), [])


def test_a_figure_shows_in_a_notebook_and_from_a_script(yeast, monkeypatch):
    figure, shown = yeast.plot(residuals=False), []
    assert figure._repr_png_()[0].startswith(b"\x89PNG")
    monkeypatch.setattr(plt, "show", lambda: shown.append(plt.gcf()))
    figure.show()
    plt.close(figure)
    assert shown == [figure]


def test_an_open_capacity_is_drawn_as_open(unlimited):
    figure = unlimited.plot()
    assert "No upper limit on K" in lines(figure)
    assert any("above the plot, at least" in entry for entry in legend(figure))
    assert figure.axes[0].get_ylim()[1] < 2 * unlimited.series.N.max()


def test_an_unidentifiable_capacity_has_a_range_and_no_line(flat):
    figure = flat.plot()
    assert any("unidentifiable" in entry for entry in legend(figure))
    assert not any("K(t)" in label for label in lines(figure))


def test_a_twin_gets_its_own_line():
    model, t = fitcap.get_model("meyer-ausubel"), np.arange(0.0, 50, 2)
    series = model.simulate(t, sigma=0.003, seed=1, r=0.3, b=0.2, c=0.001, K0=10, N0=5)
    drawn = lines(fitcap.fit(series, model, noise="lognormal").plot())
    starts = [K[0] for label, (_, K) in drawn.items() if "K(t)" in label]
    assert sorted(starts) == pytest.approx([10, 20], rel=0.1)


def test_under_correlated_noise_a_line_follows_the_data():
    fit = fitcap.fit(fitcap.dataset("japan_population_food"), "exponential", noise="drift")
    drawn = lines(fit.plot())
    np.testing.assert_allclose(drawn["Model with its drift noise"][1], fit.series.N, rtol=0.01)
    assert "Model N(t) alone" in drawn


def test_a_forecast_follows_the_scenario(fed):
    with pytest.raises(DataError, match="scenario"):
        fed.plot(forecast_to=45)
    figure = fed.plot(forecast_to=45, driver=fitcap.Series([30, 45], [5, 5]))
    t, N = lines(figure)["Forecast"]
    assert (t[0], t[-1]) == (29, 45)
    assert N[-1] == pytest.approx(50, rel=0.05)
    assert figure.axes[1].get_ylabel() == "driver"
    assert "Driver scenario" in legend(figure)


def test_measurements_of_the_capacity_are_shown(yeast):
    series = yeast.series.with_capacity(fitcap.Series([2, 9, 16], [655, 670, 660]))
    drawn = lines(fitcap.fit(series, "logistic", noise="normal").plot())
    np.testing.assert_array_equal(drawn["Measured K"], [[2, 9, 16], [655, 670, 660]])


def test_a_map_is_drawn_at_its_steps():
    model = fitcap.get_model("logistic-map")
    series = model.simulate(range(20), sigma=0.02, seed=1, alpha=3.3, K=100, N0=10)
    drawn = lines(fitcap.fit(series, model, noise="lognormal").plot())
    np.testing.assert_array_equal(drawn["Model, one step ahead"][0], series.t)


def test_large_counts_are_labelled_in_millions():
    fit = fitcap.fit(fitcap.dataset("us_census"), "logistic", noise="normal")
    main = fit.plot().axes[0]
    assert main.get_ylabel() == "population (millions)"
    assert main.yaxis.get_major_formatter()(2.5e8) == "250"


def test_labels_are_not_read_as_mathematics(hostile):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        picture = rendered(hostile.plot(), "svg").decode()
    assert "&lt;b&gt;$x^$&lt;/b&gt;" in picture
    assert "\x1b" not in picture


def test_refusals(yeast, posterior):
    with_zero = fitcap.fit(fitcap.Series(range(6), [0, 1, 4, 7, 9, 9]), "logistic", noise="normal")
    for plot, message in [
        (lambda: yeast.plot(forecast_to=10), "observations reach 18"),
        (lambda: yeast.plot(forecast_to=np.inf), "Cannot forecast"),
        (lambda: with_zero.plot(log=True), "logarithmic"),
        (lambda: yeast.plot_profiles(ax=Figure().subplots()), "One ax holds one"),
        (lambda: posterior.corner(["k"]), "Did you mean 'K'"),
    ]:
        with pytest.raises(DataError, match=message):
            plot()


def test_bars_of_weight_are_in_proportion_whichever_model_comes_first(comparison):
    weights = {"logistic": 0.11, "richards": 0.73, "exponential": 0.16}
    shown = copy.copy(comparison)
    shown.weights = weights
    ax = shown.plot().axes[-1]
    names = [label.get_text() for label in ax.get_yticklabels()]
    visible = [min(bar.get_width(), ax.get_xlim()[1]) for bar in ax.patches]
    assert dict(zip(names, visible, strict=True)) == weights


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("own_axes", [False, True])
def test_a_label_borrows_a_font_or_is_spelled_out(yeast, own_axes):
    # Of matplotlib's own fonts, only STIX has this script g; and no font has a noncharacter.
    source = Source(value_column="\u210a \ufdd0")
    series = fitcap.Series(yeast.series.t, yeast.series.N, source=source)
    heard = []
    with listening(heard.append):
        ax = Figure().add_subplot() if own_axes else None
        figure = fitcap.fit(series, "logistic", noise="normal").plot(ax)
    rendered(figure, dpi=30)  # A missing glyph would warn.
    assert figure.axes[0].get_ylabel() == "\u210a \\ufdd0"
    assert fonts.NO_FONT in heard
