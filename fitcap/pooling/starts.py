"""From the separate fits of several series to their joint optimum."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError, FitcapError, FitError
from fitcap.estimation.estimate import estimate
from fitcap.estimation.optimum import Optimum
from fitcap.estimation.search import Search, is_exact
from fitcap.likelihoods.base import Likelihood
from fitcap.likelihoods.binding import admitted_noises, bind
from fitcap.likelihoods.correlated import Drift
from fitcap.likelihoods.problem import Problem
from fitcap.models.core.space import Space
from fitcap.models.core.starts import candidates
from fitcap.models.families.drivers import Term
from fitcap.models.parameters import Parameter
from fitcap.numerics.optimisers.charts import Chart, Linear, Log
from fitcap.pooling.common import Common, CommonParameters, Slope
from fitcap.pooling.floors import noise_floors
from fitcap.pooling.joint import FINE, ROUGH, Joint
from fitcap.pooling.member import Member, noise_chart
from fitcap.pooling.request import Request
from fitcap.series import Series
from fitcap.series.units import Units
from fitcap.uncertainty.diagnostics import listed

#: A coordinate beyond which a separate fit has run to a limit, and is no guide.
RUNAWAY = 7.0
_SERIES_FOR_NOISE = 16  # The most series by which the noise is chosen.
_LEAST_FIRST_SPREAD = 0.05  # A search could not move off a spread of 0.
_MOST_FIRST_SPREAD = 2.0  # Separate fits scatter by their errors too, and so overstate a spread.
# Correlations are estimated unasked if there are so many series for each spread and correlation.
_SERIES_PER_COVARIANCE = 6


class Assembly(NamedTuple):
    """The likelihoods of the usable series, their separate fits, and why any other is left out."""

    likelihoods: dict[str, Likelihood]
    alone: dict[str, list[dict[str, float]]]
    left_out: dict[str, str]


def assemble(
    named: Mapping[str, Series | DataError], request: Request, report: Callable[[float], None]
) -> Assembly:
    """Each series under one noise, with the optima that it has by itself, if it has any."""
    problems, left_out = {}, {}
    for name, series in named.items():
        try:
            if isinstance(series, DataError):
                raise series
            problems[name] = request.problem(series)
        except DataError as error:
            left_out[name] = str(error)
    noise = _common_noise([*problems.values()]) if request.noise == "auto" else request.noise
    likelihoods, alone = {}, {}
    for done, (name, problem) in enumerate(problems.items()):
        report(done / len(problems))
        try:
            likelihood = bind(noise, problem)
            alone[name] = _optima(Search(problem).under(noise)) if _can_stand_alone(problem) else []
            likelihoods[name] = likelihood
        except FitcapError as error:
            left_out[name] = str(error)
    if len(likelihoods) < 2:
        reason = "".join(f" {name}: {why}" for name, why in [*left_out.items()][:1])
        raise DataError(f"A joint fit needs two usable series, and has {len(likelihoods)}.{reason}")
    if not any(alone.values()):
        raise FitError("No series is long enough to be fitted alone, for a start. Fix a parameter.")
    return Assembly(
        likelihoods, alone, {name: left_out[name] for name in named if name in left_out}
    )


def arranged(
    assembly: Assembly, request: Request, saved: Sequence[Mapping[str, float]] = ()
) -> tuple[list[Member], CommonParameters]:
    """The members and their common parameters, with room for any `saved` values."""
    likelihoods, usual = [*assembly.likelihoods.values()], _usual(assembly)
    roles = request.roles(likelihoods)
    common = [_as_common(name, kind, assembly, request) for name, kind in roles.items()]
    count = sum(each.is_random for each in common)
    is_correlated = request.correlated
    if is_correlated is None:
        is_correlated = len(likelihoods) >= _SERIES_PER_COVARIANCE * count * (count + 1) / 2
    charts = {each.name: each.chart for each in common}
    alone = [optima[0] if optima else {} for optima in assembly.alone.values()]
    shared = {each.name for each in common if not each.is_random}
    floors = [{} if shared & {*each} else each for each in noise_floors(likelihoods, alone)]
    for least, values in zip(floors, saved, strict=False):
        if any(values[name] < 0.999 * floor for name, floor in least.items()):
            least.clear()  # An earlier release had no floors.
    members = [
        Member(likelihood, charts, usual | own, 1 / len(likelihoods), least)
        for likelihood, own, least in zip(likelihoods, alone, floors, strict=True)
    ]
    slopes = _slopes(request, [*assembly.likelihoods], [*charts])
    return members, CommonParameters((*common,), len(members), is_correlated and count > 1, slopes)


def _as_common(name: str, kind: str, assembly: Assembly, request: Request) -> Common:
    chart, ends = _common_chart(name, kind, assembly, request), request.options.bounds.get(name, ())
    bounded = chart.low > chart.limits[0] and chart.low in ends, chart.high in ends
    labels = [request.groups.get(name, {}).get(each, 0) for each in assembly.likelihoods]
    return Common(name, chart, kind != "shared", np.unique(labels, return_inverse=True)[1], bounded)


def _slopes(request: Request, series: list[str], common: list[str]) -> tuple[Slope, ...]:
    found = []
    for name, by_series in request.covariates.items():
        values = np.array([by_series[each] for each in series])
        found.append(Slope(Term.of_values(name, values), common.index(str(request.sloped)), values))
    groups = np.array([request.groups.get(str(request.sloped), {}).get(n, 0) for n in series])
    centres = groups[:, None] == np.unique(groups)
    design = np.column_stack([centres, *(each.scores(each.values) for each in found)])
    if found and not np.linalg.matrix_rank(design, 1e-8) == design.shape[1] < len(series):
        raise DataError(
            f"{len(series)} usable series cannot tell apart any groups' centres and the effect of "
            f"{listed([*request.covariates], 'and')}. Add series that differ in each covariate, or "
            "leave one out."
        )
    return tuple(found)


def optimum(assembly: Assembly, request: Request, report: Callable[[float], None]) -> Joint:
    """The joint optimum, from the middle and the scatter of the separate fits."""
    (members, parameters), usual = arranged(assembly, request), _usual(assembly)
    starts = [
        np.vstack([member.encode(usual | values) for values in [*optima, usual]])
        for member, optima in zip(members, assembly.alone.values(), strict=True)
    ]
    passes = iter(1 - 0.85 ** np.arange(1000.0))

    def on_pass() -> None:
        report(next(passes))

    separate = np.array([z[0, : len(parameters.common)] for z in starts])
    firsts = [_first_whole(parameters, separate, np.median)]
    if len(parameters.random) and any(member.floors for member in members):
        # A quiet series far from the rest is either an outlier or all noise: two optima.
        firsts.append(_first_whole(parameters, separate, np.max))
    ends = [_descended(assembly, members, parameters, whole, starts, on_pass) for whole in firsts]
    joint = min(ends, key=lambda each: each.deviance)
    return joint.at(joint.whole, FINE).minimised(FINE, on_pass=on_pass)


def _descended(
    assembly: Assembly,
    members: list[Member],
    parameters: CommonParameters,
    whole: Array,
    starts: list[Array],
    on_pass: Callable[[], None],
) -> Joint:
    """A rough optimum, from one start of the whole and several of each series."""
    joint = None
    for _ in range(2):  # Given the levels, a series may have a better optimum than it had alone.
        given = parameters.centres(whole)
        points = [_with_estimates(*each) for each in zip(members, starts, given, strict=True)]
        fresh = Joint.near(members, parameters, whole, points)
        if joint is not None:
            pairs = zip(joint.modes, fresh.modes, strict=True)
            modes = [new if new.marginal < old.marginal - 0.1 else old for old, new in pairs]
            fresh = Joint(members, parameters, whole, modes)
        if not np.isfinite(fresh.deviance):
            name = [*assembly.likelihoods][int(np.argmax([mode.marginal for mode in fresh.modes]))]
            raise FitError(
                f"{name} has no curve at the values that suit the other series. Leave it out."
            )
        joint = fresh.minimised(ROUGH, on_pass=on_pass)
        whole = joint.whole
    assert joint is not None
    # It must do as well as with no spread at all.
    if not joint.converged and len(parameters.random):
        held = np.arange(len(whole)) >= parameters.level_count
        pooled = Joint.near(members, parameters, whole * ~held, points).minimised(ROUGH, held)
        joint = min(joint, pooled, key=lambda each: each.deviance)
    return joint


def _common_noise(problems: list[Problem]) -> str:
    """Of the noises that all admit, the best by AICc summed over some of the separate fits."""
    admitted = [admitted_noises(problem) for problem in problems]
    names = [n for n in admitted[0] if all(n in each for each in admitted)] if admitted else []
    # Under drift a curve may leave its data, and what such curves share would mean nothing.
    names = [name for name in names if name != Drift.name]
    able = [problem for problem in problems if _can_stand_alone(problem)]
    totals = dict.fromkeys(names, 0.0)
    for problem in able[:: len(able) // (_SERIES_FOR_NOISE + 1) + 1] if len(names) > 1 else ():
        try:
            found = estimate(problem, "auto")
        except FitcapError:
            continue
        scores = found.noise_aicc or {}
        if np.isfinite([*scores.values()]).any() and not is_exact(found.optimum):
            totals = {name: total + scores.get(name, np.inf) for name, total in totals.items()}
    return min(totals, key=totals.__getitem__, default="normal")


def _can_stand_alone(problem: Problem) -> bool:
    return len(np.unique(problem.series.t)) > len(problem.space.names)


def _optima(found: Optimum) -> list[dict[str, float]]:
    likelihood, optima = found.likelihood, []
    for x in found.points:
        values = likelihood.values_at(x)
        noise = likelihood.noise_values(values, found.shape, found.scale_at(x))
        optima.append(values | {name: float(value) for name, value in noise.items()})
    return optima


def _separately(assembly: Assembly, name: str) -> list[float]:
    return [optima[0][name] for optima in assembly.alone.values() if optima and name in optima[0]]


def _usual(assembly: Assembly) -> dict[str, float]:
    """The median of the separate fits, and a plain value for any noise that none of them has."""
    names = {name for optima in assembly.alone.values() for values in optima[:1] for name in values}
    plain = {name: 0.1 for each in assembly.likelihoods.values() for name in each.noise_names}
    return plain | {name: float(np.median(_separately(assembly, name))) for name in names}


def _common_chart(name: str, kind: str, assembly: Assembly, request: Request) -> Chart:
    """The parameter's own chart, in the median units; or that in which a random one is normal."""
    spaces = [each.coordinates(direct=[name]) for each in assembly.likelihoods.values()]
    axes = [axis for space in spaces for axis in space.axes if axis.name == name]
    if not axes:
        return noise_chart(_separately(assembly, name) or [0.1])
    units = Units(*np.median([astuple(space.units) for space in spaces], axis=0).tolist())
    parameter: Parameter = axes[0].searched.but(
        proxy=None, scale=float(np.median([a.searched.scale for a in axes]))
    )
    [axis] = Space.of(spaces[0].model, units, {}, request.options.bounds, [name], [parameter]).axes
    chart = axis.chart
    if kind == "shared" and name not in (*request.groups, request.sloped):
        return chart
    if kind == "lognormal" or (kind == "shared" and chart.limits[0] == 0 and not chart.attains[0]):
        return Log(chart.unit, max(chart.low, 1e-250 * chart.unit), chart.high)
    return Linear(chart.unit, chart.low, chart.high, chart.origin)


def _first_whole(
    parameters: CommonParameters, z: Array, usual_gap: Callable[[Array], Any]
) -> Array:
    lower, upper = parameters.box
    whole, spreads = np.zeros(len(lower)), []
    for j, each in enumerate(parameters.common):
        places, column = parameters.levels[:, j], z[:, j]
        is_usable = np.abs(column) < RUNAWAY
        middle = np.median(column[is_usable] if is_usable.any() else column)
        for place in np.unique(places):
            own = column[is_usable & (places == place)]
            whole[place] = np.median(own) if len(own) else middle
        for place, slope in parameters.slope_places.items():
            if slope.column == j and is_usable.any():  # One at a time, through the origin.
                x = parameters.design[is_usable, j, place]
                y = column - parameters.centres(whole)[:, j]
                whole[place] = x @ y[is_usable] / (x @ x + 1e-9)
        if each.is_random:
            gaps = np.abs(column - parameters.centres(whole)[:, j])[is_usable]
            spreads.append(1.5 * usual_gap(gaps) if len(gaps) else 1.0)
    first = parameters.level_count
    whole[first : first + len(spreads)] = np.clip(spreads, _LEAST_FIRST_SPREAD, _MOST_FIRST_SPREAD)
    return np.clip(whole, lower, upper)


def _with_estimates(member: Member, starts: Array, level: Array) -> Array:
    """The starts, and the estimator's candidates with the common parameters at their levels."""
    problem = member.likelihood.problem
    space, first = problem.space, member.values(starts[:1])
    at_levels = member.values(np.append(level, starts[0, len(level) :])[None])
    held: dict[str, Any] = {
        n: at_levels[n].item() for n in member.names[: len(level)] if n in space.names
    }
    if len(held) == len(space.names) or not _can_stand_alone(problem):
        return starts
    bounds = {name: ends for name, ends in problem.options.bounds.items() if name not in held}
    rest = Space.of(space.model, space.units, space.fixed | held, bounds)
    x = candidates(rest, problem.frame, problem.series.N)
    found = member.encode(first | rest.decode(x)) if len(x) else starts[:0]
    return np.vstack([starts, found[np.isfinite(found).all(axis=1)]])
