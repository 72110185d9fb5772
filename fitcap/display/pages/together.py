"""The report of a joint fit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from fitcap.display.document import Section
from fitcap.display.pages import methods
from fitcap.display.pages.page import Gallery, Picture, check_target, image, responsive, write_page
from fitcap.display.plots.covariates import plot_covariates
from fitcap.display.plots.forest import plot_estimates
from fitcap.display.plots.marks import Legend
from fitcap.display.plots.panels import Panels
from fitcap.display.text import differences, sections, together
from fitcap.display.views import DifferenceView, JointView
from fitcap.display.wording import percent
from fitcap.support.output import Place

_MOST_IN_ONE_FIGURE = 16  # More would have to shrink to fit the page, so each has its own.


def write_joint_report(
    joint: JointView,
    path: Place,
    tests: Sequence[DifferenceView],
    level: float,
    until: float | None,
    log: bool,
    command: str | None,
) -> None:
    """See `JointFit.report`."""
    fits = joint.fits.values()
    check_target(path, *(fit.series for fit in fits))
    beside = (
        "A random parameter is drawn towards the centre, the more so the less its series says. A "
        "triangle at the edge stands for a separate fit that lies beyond it."
    )
    parts: list[Section | Picture | Gallery] = [
        _each_series(joint, level, until, log),
        together.common(joint, level),
        *map(differences.section, tests),
        Picture("Each series' estimates", beside, image(plot_estimates(joint, None, level))),
        *_covariates(joint, level),
        together.each_series(joint, level, until, len(fits)),
        sections.warnings(joint.warnings),
        together.method(joint),
        Section("What was read", [line for fit in fits for line in fit.series.describe()]),
        methods.of_joint(joint, level),
    ]
    recipe = _recipe(joint) if command is None else [command]
    write_page(path, together.title(joint), together.findings(joint, level, tests), parts, recipe)


def _each_series(
    joint: JointView, level: float, until: float | None, log: bool
) -> Picture | Gallery:
    caption = f"Shaded bands are {percent(level)} intervals, which allow for what the series share."
    panels = Panels(joint, until, level)
    if len(joint.fits) <= _MOST_IN_ONE_FIGURE:
        return responsive("Each series", caption, partial(panels.draw, log=log), columns=2)
    legend = Legend()
    tiles = {name: image(figure) for name, figure in panels.one_by_one(legend, log=log)}
    return Gallery(panels.heading, caption, tiles, image(panels.key(legend)))


def _covariates(joint: JointView, level: float) -> list[Picture]:
    if not len(joint.covariates.columns):
        return []
    caption = "Each point is a series. The line is the centre of K, at typical other covariates."
    plot = partial(plot_covariates, joint, level)
    return [responsive("The capacity against each covariate", caption, plot, columns=1)]


def _recipe(joint: JointView) -> list[str]:
    given = {
        "noise": joint.noise,
        "shared": [name for name, role in joint.roles.items() if role == "shared"],
        "random": {name: role for name, role in joint.roles.items() if role != "shared"},
        "covariates": joint.covariates.to_dict(),
        **next(iter(joint.fits.values())).likelihood.problem.options.keywords,
    }
    keywords = [f"{name}={value!r}" for name, value in given.items() if value]
    keywords += [f"correlated={joint.correlations is not None}"] * (len(given["random"]) > 1)
    return [
        *["from math import inf"] * ("inf" in str(keywords)),
        "import fitcap",
        "",
        '# series = fitcap.read_all(...), as under "What was read"',
        f"joint = fitcap.fit_together(series, {joint.model.name!r}, {', '.join(keywords)})",
    ]
