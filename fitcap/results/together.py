"""Several series in one fit."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap.display.text import effects
from fitcap.errors import DataError, unknown
from fitcap.likelihoods.options import Bounds, FitOptions, Fixed
from fitcap.models.base import Model
from fitcap.models.core.noises import noise_name
from fitcap.models.registry import get_model
from fitcap.numerics.quiet import quiet
from fitcap.pooling import cautions, differences
from fitcap.pooling.covariates import Covariates, Entries, read_covariates
from fitcap.pooling.inference import MemberInference
from fitcap.pooling.intervals import Uncertainty
from fitcap.pooling.joint import Joint
from fitcap.pooling.request import Random, Request, as_names
from fitcap.pooling.starts import Assembly, assemble, optimum
from fitcap.pooling.wandering import Wandering
from fitcap.reading import as_series
from fitcap.results.difference import Difference, Groups, groups_of
from fitcap.results.fit import Fit
from fitcap.results.shown import Shown
from fitcap.results.tables import curve_table, interval_table
from fitcap.saving.together import save
from fitcap.series import Series
from fitcap.series.observed import finite
from fitcap.support.checks import check_level
from fitcap.support.progress import PATIENCE, progress_bar
from fitcap.uncertainty.diagnostics import Caution, about_intervals
from fitcap.uncertainty.intervals import Interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fitcap.display.document import Document
    from fitcap.support.output import Place


class JointFit(Shown):
    """One model fitted to several series at once. Made by `fit_together`.

    Attributes:
        model: The model.
        noise: The name of the noise, which all the series have.
        roles: For each common parameter: "shared"; or "lognormal" or "normal" if it is random.
        covariates: Their values, with a row for each series.
        fits: Each series' `Fit`, whose intervals, bands and forecasts allow for the whole.
        left_out: Why each series that could not be used was not.
    """

    def __init__(self, assembly: Assembly, request: Request, joint: Joint) -> None:
        self._assembly, self._request, self._joint = assembly, request, joint
        self._uncertainty = Uncertainty(joint)
        self._members = {
            name: MemberInference(index, self._uncertainty)
            for index, name in enumerate(assembly.likelihoods)
        }
        self.fits = {name: Fit(member) for name, member in self._members.items()}
        self.model: Model = request.model
        self.noise: str = joint.members[0].likelihood.name
        self.roles = request.roles([*assembly.likelihoods.values()])
        self.covariates = pd.DataFrame(dict(request.covariates), [*self.fits]).rename_axis("series")
        self.left_out, self._shows_progress = dict(assembly.left_out), False

    @property
    def params(self) -> pd.DataFrame:
        """The common parameters with 95% profile intervals: `intervals(0.95)`."""
        return self.intervals()

    @quiet
    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """As `Fit.intervals`, for each shared parameter, and each random one's centre and spread.

        The spread of `K` is `K_spread`: the standard deviation of ln K, or of K if that is normal.
        A covariate has `q_NAME`, like a driver.
        """
        parameters, table = self._joint.parameters, {}
        with progress_bar("Finding intervals", self._shows_progress) as report:
            for j, each in enumerate(parameters.common):
                report(j / len(parameters.common))
                table[each.name] = self._uncertainty.level_interval(j, each.chart, level)
                if each.is_random:
                    spread = self._uncertainty.spread_interval([*parameters.random].index(j), level)
                    table[f"{each.name}_spread"] = spread
            for place, slope in parameters.slope_places.items():
                table[slope.term.q] = self._uncertainty.slope_interval(place, level)
        return interval_table(table, "parameter")

    @property
    def values(self) -> dict[str, float]:
        """The estimates of `params`, without the wait for their intervals."""
        return self._joint.parameters.values(self._joint.whole)

    @property
    def correlations(self) -> pd.DataFrame | None:
        """Between the random parameters; None if they are taken to be independent."""
        parameters = self._joint.parameters
        if not parameters.is_correlated:
            return None
        root = parameters.correlation_root(self._joint.whole)
        names = [parameters.common[j].name for j in parameters.random]
        return pd.DataFrame(root @ root.T, index=names, columns=names)

    @quiet
    def estimates(self, name: str, level: float = 0.95) -> pd.DataFrame:
        """One parameter in each series, in the form of `params`."""
        found: dict[str, Interval] = {}
        with progress_bar(f"Finding {name} in each series", self._shows_progress) as report:
            for series, fit in self.fits.items():
                report(len(found) / len(self.fits))
                if name in fit.model.parameter_names:
                    found[series] = fit.inference.parameters(level)[name]
                elif name in fit.noise_values:
                    found[series] = self._members[series].of_noise(name, level)
                else:
                    raise unknown("parameter", name, [*fit.values, *fit.noise_values])
        return interval_table(found, "series")

    @quiet
    def centre_by(self, covariate: str, values: ArrayLike, level: float = 0.95) -> pd.DataFrame:
        """The centre of K at those values of a covariate, as `value`, `low` and `high`."""
        check_level(level)
        places = {e.term.driver: place for place, e in self._joint.parameters.slope_places.items()}
        if covariate not in places:
            raise unknown("covariate", covariate, places)
        x = finite(covariate, np.ravel(values))
        if self.covariates[covariate].min() > 0 >= x.min(initial=1):
            raise DataError(f"{covariate} acts by its logarithm, so give values above 0.")
        rows = self._uncertainty.centre_by(places[covariate], x, level)
        return curve_table(x, rows).rename_axis(covariate)

    @quiet
    def driver_effects(self, level: float = 0.95) -> pd.DataFrame:
        """For each driver, whether it explains more of the series' K than wandering ones would.

        The columns are `matters`, `probability` and `verdict`, as for one fit, and the shared `q`
        with its `q_low` and `q_high`. The test is a joint fit of its own, and takes as long again.
        """
        check_level(level)
        has_drivers = any(fit.series.drivers for fit in self.fits.values())
        return effects.shared_table(self._wandering.effects(level) if has_drivers else {})

    @cached_property
    def _wandering(self) -> Wandering:
        with progress_bar("Testing the drivers", self._shows_progress) as report:
            return Wandering(self._assembly, report)

    @property
    def loglik(self) -> float:
        """The log-likelihood of all the series, with the random parameters integrated out."""
        return -self._joint.deviance / 2

    @property
    def aic(self) -> float:
        """Akaike's criterion. A random parameter counts by its centre, spread and correlations."""
        return self._joint.deviance + 2 * self._joint.parameter_count

    @cached_property
    @quiet
    def warnings(self) -> list[Caution]:
        """What to know of the whole. Each of the `fits` has its own too."""
        residuals = {name: fit.standardised_residuals for name, fit in self.fits.items()}
        levels = {
            each.name: self._uncertainty.level_interval(j, each.chart, 0.95)
            for j, each in enumerate(self._joint.parameters.common)
        }
        return [
            *cautions.of_the_whole(self._uncertainty, self.left_out, residuals),
            *about_intervals(levels, [], [p.name for p in self.model.parameters if p.is_instant]),
        ]

    @quiet
    def difference(self, name: str, groups: Groups = None, level: float = 0.95) -> Difference:
        """Test whether a parameter differs between the series, or between groups of them.

        Args:
            name: The parameter. The others stay shared, random or separate as they are.
            groups: Each series' group, by its name; or the columns whose labels make the groups.
            level: The level of the intervals, and one less that of the test.
        """
        check_level(level)
        asked = replace(self._request, shared=(name,), random={})
        [proper] = asked.roles([*self._assembly.likelihoods.values()])
        request = replace(
            self._request,
            shared=tuple(each for each, role in self.roles.items() if role == "shared"),
            random={each: role for each, role in self.roles.items() if role != "shared"},
        )
        if groups is None and len(self.fits) >= differences.FEWEST_FOR_A_SPREAD:
            found = differences.between_series(self._assembly, request, proper, level)
        else:
            labels = groups_of({each: fit.series for each, fit in self.fits.items()}, groups)
            found = differences.between_groups(self._assembly, request, proper, labels, level)
        return Difference(proper, "series" if groups is None else "groups", level, found)

    def plot(
        self, forecast_to: float | None = None, *, level: float = 0.95, log: bool = False
    ) -> Figure:
        """Draw a small panel for each series, with its curve, its K(t) and any forecast."""
        from fitcap.display.plots.panels import Panels

        return Panels(self, forecast_to, level).draw(log=log)

    def plot_estimates(
        self, names: str | Iterable[str] | None = None, *, level: float = 0.95
    ) -> Figure:
        """Draw each series' estimates beside the common one, and beside those of separate fits."""
        from fitcap.display.plots.forest import plot_estimates

        return plot_estimates(self, None if names is None else as_names(names), level)

    @quiet
    def plot_covariates(self, *, level: float = 0.95) -> Figure:
        """Draw each series' K against each covariate, with the centre that was found."""
        from fitcap.display.plots.covariates import plot_covariates

        return plot_covariates(self, level)

    def separately(self, name: str) -> pd.Series[float]:
        """The parameter as each series gives it alone; NaN for one that is too short."""
        alone = {
            each: (optima or [{}])[0].get(name, np.nan)
            for each, optima in self._assembly.alone.items()
        }
        return pd.Series(alone, name=name).rename_axis("series")

    def report(
        self,
        path: Place,
        differences: Iterable[Difference] = (),
        *,
        level: float = 0.95,
        forecast_to: float | None = None,
        log: bool = False,
        command: str | None = None,
    ) -> None:
        """Write the result and any `differences` as one HTML file, like `Fit.report`."""
        from fitcap.display.pages.together import write_joint_report

        with progress_bar("Writing the report", self._shows_progress, after=PATIENCE):
            write_joint_report(self, path, [*differences], level, forecast_to, log, command)

    def save(self, path: Place) -> None:
        """Write the data, options and results as JSON, which `load` turns back into this."""
        save(self._assembly, self._request, self._joint, path)

    def __repr__(self) -> str:
        from fitcap.display.text.together import joint_line

        return joint_line(self)

    def _document(self) -> Document:
        from fitcap.display.text.together import of_joint

        return of_joint(self)


@quiet
def fit_together(
    series_by_name: Mapping[str, Series | DataError],
    model: str | Model,
    *,
    noise: str = "auto",
    shared: Iterable[str] = (),
    random: Random = (),
    fixed: Fixed | None = None,
    free: Iterable[str] = (),
    bounds: Bounds | None = None,
    covariates: Covariates = (),
    correlated: bool | None = None,
    progress: bool = True,
) -> JointFit:
    """Fit one model to several series at once, so that each borrows strength from the rest.

    Args:
        series_by_name: As `read_all` or `read_each` gives them. One that cannot be used is named
            in `left_out`, and does not stop the rest.
        model: A name from `list_models`, or a `Model`.
        noise: One for all the series, or "auto" to let their separate fits choose.
        shared: Parameters with one value in every series. `sigma` and the noise's others may be.
        random: Parameters that vary about a common centre: lognormally if they are positive, and
            otherwise normally; or as a mapping says, such as ``{"Asym": "normal"}``. They are
            integrated out. Any other parameter is separate in each series.
        fixed: As in `fit`.
        free: As in `fit`. To share an optional parameter, or make it random, frees it too.
        bounds: As in `fit`.
        covariates: One value for each series, which moves the centre of ln K as a driver would: by
            name, a dict from series to value. A bare name is that of a label of the series, or of a
            driver that is constant in each. K is then random, unless it is shared.
        correlated: Whether to estimate the correlations between random parameters. By default they
            are estimated if there are six series for each spread and correlation.
        progress: Whether to show a progress bar if standard error is a terminal.
    """
    if not isinstance(series_by_name, Mapping):
        raise DataError("series_by_name must be a dict of series, such as fitcap.read_all gives.")
    if str(model).strip().lower() == "auto":
        raise DataError("A joint fit needs a named model, such as logistic. See fitcap models.")
    chosen, noise = get_model(model), noise_name(noise)
    varying = dict(random) if isinstance(random, Mapping) else dict.fromkeys(as_names(random))
    common = [*as_names(shared), *varying]
    held = [n for n in common if n not in (fixed or {}) and _is_held_by_default(chosen, n)]
    options = FitOptions.of(chosen, fixed, as_names([*as_names(free), *held]), bounds, None, noise)
    for name in varying.keys() & options.bounds.keys():
        raise DataError(f"{name} is random, so it takes no bounds. Share it, or leave it separate.")
    named = {str(name): _read(entry) for name, entry in series_by_name.items()}
    if len(named) < len(series_by_name):
        raise DataError("Two series have the same name, as text. Give each its own.")
    values, named = read_covariates(covariates, named)
    if values and (K := _moved_by_covariates(chosen, options, named, values)) not in common:
        varying[K] = None
    request = Request(chosen, noise, options, as_names(shared), varying, correlated, {}, values)
    with progress_bar("Fitting each series alone", progress) as report:
        assembly = assemble(named, request, report)
    with progress_bar("Fitting them together", progress) as report:
        result = JointFit(assembly, request, optimum(assembly, request, report))
    result._shows_progress = progress
    return result


def _moved_by_covariates(
    model: Model, options: FitOptions, named: Entries, covariates: Collection[str]
) -> str:
    name = model.first_capacity_name
    if name is None or name in {*options.fixed, *options.tied, *options.bounds}:
        raise DataError(
            f"Covariates act on K, which must be a free parameter with no bounds, and this "
            f"{model.name} has none. Free it, or use another model, such as logistic."
        )
    drivers = {n for each in named.values() if isinstance(each, Series) for n in each.drivers}
    for twice in drivers & {*covariates}:
        raise DataError(f"{twice} names a driver and a covariate. Give the covariate another name.")
    return name


def _is_held_by_default(model: Model, name: str) -> bool:
    if name in model.parameter_names:
        return model.parameter(name).default is not None
    return model.optional(name) is not None


def _read(entry: Series | DataError) -> Series | DataError:
    try:
        if isinstance(entry, DataError):
            return entry
        series = as_series(entry)
        if series.surveys is not None:
            raise DataError("A joint fit takes no series that is made of surveys. Use fit for it.")
        return series.replace(first_time=series.t[0])
    except DataError as error:
        return error
