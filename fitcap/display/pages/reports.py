"""One HTML file that holds a whole result, and needs nothing else to be read."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import pandas as pd

from fitcap.display.document import Section
from fitcap.display.pages import methods, recipes
from fitcap.display.pages.page import PHONE, Picture, check_target, image, responsive, write_page
from fitcap.display.plots import checks
from fitcap.display.plots.corner import plot_corner
from fitcap.display.plots.drivers import plot_drivers
from fitcap.display.plots.fit import FitPlot
from fitcap.display.plots.retrospective import plot_retrospective
from fitcap.display.plots.studies import ComparisonPlot
from fitcap.display.text import advice, findings, sections
from fitcap.display.text.outlook import Forecast
from fitcap.display.text.retrospective import refits
from fitcap.display.text.sampled import draws_sections
from fitcap.display.text.summaries import comparison_title, fit_title
from fitcap.display.views import (
    ComparisonView,
    DrawsView,
    FitView,
    PosteriorView,
    RetrospectiveView,
)
from fitcap.display.wording import percent
from fitcap.errors import DataError, FitcapError
from fitcap.series.frame import average_replicates
from fitcap.series.scenario import NO_OUTLOOK, Outlook
from fitcap.support.output import Place
from fitcap.uncertainty.diagnostics import lag_one_correlation


class ReportRequest(NamedTuple):
    """Where to write a report, and what to show in it: the arguments of `Fit.report`."""

    path: Place
    level: float
    outlook: Outlook
    log: bool
    command: str | None
    harvest_options: pd.DataFrame | None = None


def write_fit_report(
    fit: FitView,
    request: ReportRequest,
    posterior: PosteriorView | None,
    bootstrap: DrawsView | None,
    comparison: ComparisonView | None,
    look_back: Callable[[], RetrospectiveView] | None,
) -> None:
    """See `Fit.report`."""
    path, level, outlook, log, command, options = request
    check_target(path, fit.series)
    sampled = [draws for draws in (posterior, bootstrap) if draws is not None]
    if any(d.fit.series != fit.series or d.fit.model.name != fit.model.name for d in sampled):
        raise DataError("The draws belong to another fit. Pass those made from this one.")
    ahead = Forecast.of(fit, fit.predict, outlook, level)
    plot = partial(FitPlot(fit, outlook, level).draw, log=log)
    parts: list[Section | Picture] = [
        responsive("The data and the fit", _fit_caption(fit, level), plot, width=PHONE),
        sections.parameters(fit, level),
        sections.capacity(fit, level),
        sections.rate(fit, level),
        sections.landmarks(fit),
        *_harvest(fit, level, outlook, options),
        sections.forecast(ahead),
        *_drivers(fit, level),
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
            parts.append(Picture("Corner plot", caption, image(plot_corner(draws))))
    parts += [sections.reading(fit.series), methods.of_fit(fit, level)]
    recipe = recipes.for_fit(fit, posterior is not None) if command is None else [command]
    finding = findings.about_fit(fit, level, comparison) + (ahead.headline if ahead else [])
    write_page(path, fit_title(fit), finding, parts, recipe)


def write_comparison_report(
    comparison: ComparisonView,
    request: ReportRequest,
    look_back: Callable[[], RetrospectiveView] | None,
) -> None:
    """See `Comparison.report`."""
    path, level, outlook, log, command, options = request
    series, best = comparison.series, comparison.best
    check_target(path, series)
    ahead = Forecast.of(best, comparison.predict, outlook, level)
    plot = partial(FitPlot(best, level=level).draw, log=log)
    parts = [
        _comparison_picture(comparison, level, log, outlook),
        sections.ranking(comparison),
        sections.shared_capacity(comparison, level),
        *_harvest(best, level, outlook, options),
        sections.forecast(ahead, "Forecast, averaged over the models"),
        *_drivers(best, level),
        Section(f"The best model: {best.model.name}", sections.method(best).blocks),
        responsive("The data and the best fit", _fit_caption(best, level), plot, width=PHONE),
        sections.parameters(best, level),
        sections.landmarks(best),
        sections.warnings(best.warnings),
        *_retrospective(best, look_back, log),
        *_checks(best),
        sections.reading(series),
        methods.of_fit(best, level),
    ]
    recipe = recipes.for_comparison(comparison) if command is None else [command]
    finding = findings.about_fit(best, level, comparison) + (ahead.headline if ahead else [])
    write_page(path, comparison_title(comparison), finding, parts, recipe)


def _fit_caption(fit: FitView, level: float) -> str:
    caption = f"Shaded bands are {percent(level)} intervals at each time."
    if findings.is_averaged(fit):
        caption += " The curves allow for every model, and K is given that there is a capacity."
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
    outlook: Outlook = NO_OUTLOOK,
) -> Picture:
    caption = (
        "The capacity under the plausible models, which hold 95% of the weight. The models "
        "have lines only where the data limit the capacity."
    )
    plot = partial(ComparisonPlot(comparison, outlook, level).draw, log=log)
    return responsive("The capacity under each plausible model", caption, plot, width=PHONE)


def _harvest(
    fit: FitView, level: float, outlook: Outlook, options: pd.DataFrame | None
) -> list[Section | Picture]:
    parts: list[Section | Picture] = []
    # Each needs something that not every harvested fit has: a capacity, a yield, a recent catch.
    with suppress(DataError):
        if findings.is_harvested(fit):
            parts.append(advice.status(fit.series, fit.status(level=level), level))
            caption = "Left of 1 the population is depleted, and above 1 too much is being taken."
            parts.append(Picture("The Kobe plot", caption, image(fit.plot_status())))
            if options is None:
                until, scenario, threshold = outlook
                options = fit.harvest_options(
                    t=until, level=level, threshold=threshold, driver=scenario.drivers or None
                )
    return [*parts, advice.options(fit.series, options)]


def _drivers(fit: FitView, level: float) -> list[Picture]:
    if not (findings.is_averaged(fit) or fit.model.needs_driver) or not fit.association.effects:
        return []
    caption = (
        "Each point is a time. Its K comes from a free path that has seen only the population. "
        "Two series that rise together make a line here too, so the test asks for more: that K "
        "follows the driver's ups and downs. The path is smooth, so a quick effect may show in the "
        "line and not in the points."
    )
    plot = partial(plot_drivers, fit.association, level)
    name = "The capacity against each driver"
    if len(fit.association.effects) == 1:  # It has one column already.
        return [Picture(name, caption, image(plot()))]
    return [responsive(name, caption, plot, columns=1)]


def _retrospective(
    fit: FitView, look_back: Callable[[], RetrospectiveView] | None, log: bool
) -> list[Section | Picture]:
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
        responsive("Retrospective", caption, plot, width=PHONE),
    ]


def _checks(fit: FitView) -> list[Section | Picture]:
    parts: list[Section | Picture] = []
    if not fit.is_joint and (profiles := checks.profiles_of(fit)):
        about = "How much worse the best fit gets when one parameter is held at each value."
        caption = (
            "The 95% interval is where the curve lies below the dashed line. A curve that never "
            "rises to it means that the data set no limit on that side."
        )
        if fit.comparison is not None:
            caption += " That is for this model alone, so the intervals above may differ."
        plot = partial(checks.plot_profiles, fit, profiles)
        parts += [Section("Profiles", [about]), responsive("Profiles", caption, plot, columns=2)]
    means = average_replicates(fit.series.t, fit.standardised_residuals)[1]
    about = (
        f"If {fit.noise} noise suits the data, the standardised residuals show no pattern. "
        f"Successive ones have a correlation of {lag_one_correlation(means):.2f}."
    )
    caption = "About 95% of the points and of the bars should end within the grey."
    picture = responsive("Residuals", caption, partial(checks.plot_residuals, fit), columns=2)
    return [*parts, Section("Residual checks", [about]), picture]
