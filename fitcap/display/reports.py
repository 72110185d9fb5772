"""One HTML file that holds a whole result, and needs nothing else to be read."""

from __future__ import annotations

import platform
from base64 import b64encode
from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from fitcap import __version__
from fitcap.display import axis, checks, findings, recipes, sections, style
from fitcap.display.corner_plot import plot_corner
from fitcap.display.document import Section, render
from fitcap.display.fit_plot import FitPlot
from fitcap.display.retrospect import plot_retrospective, refits
from fitcap.display.sampled import draws_sections
from fitcap.display.study_plots import ComparisonPlot
from fitcap.display.summaries import comparison_title, fit_title
from fitcap.display.views import (
    ComparisonView,
    DrawsView,
    FitView,
    PosteriorView,
    RetrospectiveView,
)
from fitcap.display.wording import percent
from fitcap.errors import DataError, FitcapError
from fitcap.models.frame import average_replicates
from fitcap.output import Place, check_writable, write_atomically
from fitcap.series import Series
from fitcap.uncertainty.diagnostics import lag_one_correlation

_LIBRARIES = ("numpy", "scipy", "pandas", "lmfit", "emcee", "numba", "matplotlib")
_PHONE = 4.4  # Inches: the width at which a plot's labels can still be read on a phone.


class Request(NamedTuple):
    """Where to write a report, and what to show in it: the arguments of `Fit.report`."""

    path: Place
    level: float
    forecast_to: float | None
    driver: Series | None
    log: bool
    command: str | None


class _Image(NamedTuple):
    address: str
    width: int
    height: int


class _Picture(NamedTuple):
    name: str
    caption: str
    wide: _Image
    narrow: _Image | None = None


def write_fit_report(
    fit: FitView,
    request: Request,
    posterior: PosteriorView | None,
    bootstrap: DrawsView | None,
    comparison: ComparisonView | None,
    look_back: Callable[[], RetrospectiveView] | None,
) -> None:
    """See `Fit.report`."""
    path, level, forecast_to, driver, log, command = request
    _check(path, fit.series)
    sampled = [draws for draws in (posterior, bootstrap) if draws is not None]
    if any(d.fit.series != fit.series or d.fit.model.name != fit.model.name for d in sampled):
        raise DataError("The draws belong to another fit. Pass those made from this one.")
    ahead = None
    if forecast_to is not None:
        ahead = fit.predict(axis.future(fit.series, forecast_to), level, driver=driver)
    plot = partial(FitPlot(fit, forecast_to, driver, level).draw, log=log)
    parts: list[Section | _Picture] = [
        _responsive("The data and the fit", _fit_caption(fit, level), plot, width=_PHONE),
        sections.parameters(fit, level),
        sections.capacity(fit, level),
        sections.rate(fit, level),
        sections.landmarks(fit),
        sections.forecast(fit.series, ahead, level),
        sections.warnings([*fit.warnings, *(c for draws in sampled for c in draws.warnings)]),
        sections.method(fit),
    ]
    if comparison is not None:
        parts += [sections.ranking(comparison), _comparison_picture(comparison, level, log)]
    parts += [*_retrospective(fit, look_back, log), *_checks(fit)]
    for draws in sampled:
        parts += draws_sections(draws, level)
        if draws is posterior:
            caption = "Each parameter's posterior, and for each pair the regions of 50% and 95%."
            parts.append(_Picture("Corner plot", caption, _image(plot_corner(draws))))
    parts.append(sections.reading(fit.series))
    recipe = recipes.for_fit(fit, posterior is not None) if command is None else [command]
    _write(path, fit_title(fit), findings.about_fit(fit, level, comparison), parts, recipe)


def write_comparison_report(
    comparison: ComparisonView, request: Request, look_back: Callable[[], RetrospectiveView] | None
) -> None:
    """See `Comparison.report`."""
    path, level, forecast_to, driver, log, command = request
    series, best = comparison.series, comparison.best
    _check(path, series)
    ahead = None
    if forecast_to is not None:
        ahead = comparison.predict(axis.future(series, forecast_to), level, driver=driver)
    plot = partial(FitPlot(best, level=level).draw, log=log)
    parts = [
        _comparison_picture(comparison, level, log, forecast_to, driver),
        sections.ranking(comparison),
        sections.shared_capacity(comparison, level),
        sections.forecast(series, ahead, level, "Forecast, averaged over the models"),
        Section(f"The best model: {best.model.name}", sections.method(best).blocks),
        _responsive("The data and the best fit", _fit_caption(best, level), plot, width=_PHONE),
        sections.parameters(best, level),
        sections.landmarks(best),
        sections.warnings(best.warnings),
        *_retrospective(best, look_back, log),
        *_checks(best),
        sections.reading(series),
    ]
    recipe = recipes.for_comparison(comparison) if command is None else [command]
    finding = findings.about_fit(best, level, comparison)
    _write(path, comparison_title(comparison), finding, parts, recipe)


def _check(path: Place, series: Series) -> None:
    # A series knows only the name of its file, so any file of that name is taken to be it.
    names = [s.source.file for s in (series, series.driver, series.capacity) if s is not None]
    check_writable(path, inputs=[Path(path).parent / name for name in names if name])


def _write(
    path: Place,
    title: str,
    finding: list[str],
    parts: Sequence[Section | _Picture],
    recipe: list[str],
) -> None:
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    versions = f"fitcap {__version__}, on Python {platform.python_version()} with {libraries}."
    page = render(
        "report.html", title=title, finding=finding, parts=parts, recipe=recipe, versions=versions
    )
    write_atomically(path, page.lstrip())


def _fit_caption(fit: FitView, level: float) -> str:
    caption = f"Shaded bands are {percent(level)} intervals at each time."
    if findings.is_averaged(fit):
        caption += f" The line for K is that of {fit.model.name}; its band allows for every model."
    elif fit.model.capacity_kind != "none":
        caption += " The capacity is implied by the model, and another model may imply another."
    if fit.likelihood.has_state:
        caption += " The blue line is the true population, as the data suggest it."
    elif fit.likelihood.wanders:
        caption += (
            f" Under {fit.noise} noise the population strays from the model's own curve for long "
            "spells. The green line includes those departures, and forecasts set out from it."
        )
    return caption


def _comparison_picture(
    comparison: ComparisonView,
    level: float,
    log: bool,
    forecast_to: float | None = None,
    driver: Series | None = None,
) -> _Picture:
    caption = (
        "The capacity under the plausible models, which hold 95% of the weight. The models "
        "have lines only where the data limit the capacity."
    )
    plot = partial(ComparisonPlot(comparison, forecast_to, driver, level).draw, log=log)
    return _responsive("The capacity under each plausible model", caption, plot, width=_PHONE)


def _retrospective(
    fit: FitView, look_back: Callable[[], RetrospectiveView] | None, log: bool
) -> list[Section | _Picture]:
    if look_back is None or (fit.comparison is None and fit.model.capacity_kind == "none"):
        return []
    try:
        found = look_back()
    except FitcapError as error:
        return [Section("Retrospective", [str(error)])]
    caption = "K(t) when observations are left out at either end. The intervals should overlap."
    plot = partial(plot_retrospective, found, log=log)
    return [
        Section("Retrospective", [found.verdict, *refits(found, "").blocks]),
        _responsive("Retrospective", caption, plot, width=_PHONE),
    ]


def _checks(fit: FitView) -> list[Section | _Picture]:
    parts: list[Section | _Picture] = []
    if profiles := checks.profiles_of(fit):
        about = "How much worse the best fit gets when one parameter is held at each value."
        caption = (
            "The 95% interval is where the curve lies below the dashed line. A curve that never "
            "rises to it means that the data set no limit on that side."
        )
        if fit.comparison is not None:
            caption += " That is for this model alone, so the intervals above may differ."
        plot = partial(checks.plot_profiles, fit, profiles)
        parts += [Section("Profiles", [about]), _responsive("Profiles", caption, plot, columns=2)]
    means = average_replicates(fit.series.t, fit.standardised_residuals)[1]
    about = (
        f"If {fit.noise} noise suits the data, the standardised residuals show no pattern. "
        f"Successive ones have a correlation of {lag_one_correlation(means):.2f}."
    )
    caption = "About 95% of the points and of the bars should end within the grey."
    picture = _responsive("Residuals", caption, partial(checks.plot_residuals, fit), columns=2)
    return [*parts, Section("Residual checks", [about]), picture]


def _responsive(name: str, caption: str, plot: Callable[..., Figure], **narrow: float) -> _Picture:
    return _Picture(name, caption, _image(plot()), _image(plot(**narrow)))


def _image(figure: Figure) -> _Image:
    encoded = b64encode(style.rendered(figure)).decode("ascii")
    width, height = (round(110 * inches) for inches in figure.get_size_inches())
    return _Image(f"data:image/png;base64,{encoded}", width, height)
