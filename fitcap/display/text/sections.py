"""The sections from which printed results and reports are put together."""

import inspect
from collections.abc import Iterable, Mapping

import numpy as np

from fitcap._types import Array
from fitcap.display import axis
from fitcap.display.document import Section, TextTable
from fitcap.display.text import tables
from fitcap.display.text.findings import (
    capacity_with_status,
    is_averaged,
    is_harvested,
    likelihood_of,
    posterior_of,
)
from fitcap.display.text.outlook import Forecast
from fitcap.display.text.people import is_of_people
from fitcap.display.views import ComparisonView, FitView
from fitcap.display.wording import counted
from fitcap.estimation.human import looks_like_a_census
from fitcap.models.base import Model
from fitcap.selection.averaged import AveragedInference
from fitcap.selection.odds import in_percent
from fitcap.series import Series
from fitcap.series.surveys import is_of_a_survey
from fitcap.support.digits import NO_VALUE, number
from fitcap.uncertainty.diagnostics import Caution, listed
from fitcap.uncertainty.yields import YIELD

_RUNNERS_UP = 2  # The models that a printout names after the most probable.
_ROWS = 5  # The most times at which a curve is printed.
_TOO_FEW = "too few points"


def reading(series: Series) -> Section:
    """The file, its columns, and what was left out."""
    return Section("What was read", series.describe())


def method(fit: FitView) -> Section:
    """Which model and noise were used, and why."""
    model = [f"{fit.model.name}: {fit.model.equation}"]
    elsewhere = {*fit.likelihood.aliases, *fit.model.parameter_names}
    own = {k: v for k, v in fit.noise_values.items() if k not in elsewhere}
    sizes = ", ".join(f"{name} = {number(v, 2)}" for name, v in own.items())
    sizes = sizes or ("a sigma for each survey" if fit.series.surveys else "sigma as given")
    noise = [f"{fit.noise} noise: {fit.likelihood.summary} ({sizes})."]
    if (
        fit.likelihood.has_state
        and (early := fit.series.early_errors).any()
        and fit.series.sigma is None
    ):
        noise.append(
            f"The {np.count_nonzero(early)} sparse early estimates are taken to be rough, by up to "
            f"{early.max():.0%}. If you know better, give their sigma."
        )
    if posterior := posterior_of(fit):
        why = [_why_this_model(fit.comparison, posterior)] if fit.comparison else []
        return Section("Model and noise", [*model, *why, *noise, *_how_drawn(fit, posterior)])
    if fit.noise_aicc is not None and fit.model.path is None:
        noise.append(_why_this_noise(fit.noise, fit.noise_aicc))
    if fit.model.path is not None:
        model.append("Weak priors on r, the path and the noise are part of this model.")
    if fit.is_joint:
        return Section(
            "Model and noise", [*model, *noise, "It was fitted together with other series."]
        )
    scores = f"Log-likelihood {fit.loglik:.2f}, AICc {_score(fit.aicc)}, BIC {_score(fit.bic)}."
    return Section("Model and noise", [*model, *noise, scores])


def parameters(fit: FitView, level: float) -> Section:
    """The parameters with their intervals, and any combinations that stand for them."""
    found = tables.parameter_estimates(fit, level)
    blocks: list[str | TextTable] = [tables.parameter_table(fit, found, level)]
    if (posterior := posterior_of(fit)) and (notes := _of_parameters(posterior)):
        blocks.append(notes)
    if len(fit.combinations):
        blocks += [
            "The data determine only:",
            tables.quantity_table(fit.series, fit.combinations, 0.95),
        ]
    return Section("Parameters", blocks)


def capacity_times(fit: FitView) -> Array:
    """The few times at which K(t) is printed."""
    # A map's capacity may alternate, which an even stride would hide.
    return np.unique(fit.series.t)[-4:] if fit.model.is_map else axis.spread(fit.series.t, _ROWS)


def capacity(fit: FitView, level: float) -> Section:
    """K(t) at a few times, if it changes."""
    blocks = []
    if fit.model.capacity_kind == "changing" or (
        fit.comparison and fit.comparison.capacity_changes
    ):
        curve = capacity_with_status(fit, capacity_times(fit), level)
        blocks.append(tables.timetable(fit.series, tables.estimates(curve), level))
    return Section(f"Implied capacity K(t){', across the models' * is_averaged(fit)}", blocks)


def rate(fit: FitView, level: float) -> Section:
    """r(t) at a few times, if it changes."""
    blocks = []
    if fit.model.path == "rate":
        curve = fit.rate(axis.spread(fit.series.t, _ROWS), level)
        blocks.append(tables.timetable(fit.series, tables.estimates(curve), level))
    return Section("Growth rate r(t)", blocks)


def shared_capacity(comparison: ComparisonView, level: float) -> Section:
    """K(t) at a few times, across the models."""
    series = comparison.series
    curve = comparison.capacity(axis.spread(series.t, _ROWS), level)
    blocks = [tables.timetable(series, tables.estimates(curve), level)]
    return Section("K(t) across the models", blocks if np.isfinite(curve["low"]).any() else [])


def landmarks(fit: FitView) -> Section:
    """The inflexion, the limit and so on."""
    found, heading = fit.landmarks, "Landmarks"
    if is_of_people(fit) or looks_like_a_census(fit.series):
        found = found.drop(index=YIELD, errors="ignore")
    if is_harvested(fit):
        heading = f"Yield and stock {axis.when(fit.series, fit.series.t[-1])}"
    return Section(heading, tables.landmark_blocks(fit, found))


def forecast(ahead: Forecast | None, heading: str = "Forecast") -> Section:
    """The forecast, if there is one."""
    return Section(heading, []) if ahead is None else ahead.section(heading)


def warnings(cautions: Iterable[Caution], heading: str = "Warnings") -> Section:
    """Each distinct warning."""
    return Section(heading, list(dict.fromkeys(map(str, cautions))), warns=True)


def ranking(comparison: ComparisonView) -> Section:
    """The models, best first, and why the others are absent."""
    posterior = posterior_of(comparison.best)
    assert posterior is not None
    log_weights, rows = posterior.average.log_weights, []
    for name, weight in comparison.weights.items():
        likelihood = likelihood_of(comparison, name)
        rows.append(
            [
                name,
                _weight(weight, posterior),
                f"{2 * (max(log_weights.values()) - log_weights[name]):.0f}",
                likelihood.problem.model.capacity_kind,
                likelihood.name,
                str(likelihood.parameter_count),
            ]
        )
    header = ["model", "weight", "gap", "capacity", "noise", "parameters"]
    return Section(
        "Model comparison",
        [
            TextTable(header, rows, "<>><<>"),
            *_by_reason("Not ranked", comparison.failures),
            *_by_reason("Not tried", comparison.skipped),
        ],
    )


def _by_reason(verb: str, reasons: Mapping[str, str]) -> list[str]:
    names: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        # Each model words this its own way, and a short series would list a dozen.
        names.setdefault(_TOO_FEW if _TOO_FEW in reason.casefold() else reason, []).append(name)
    return [f"{verb}: {', '.join(some)} ({why.rstrip('.')})." for why, some in names.items()]


def _why_this_model(comparison: ComparisonView, posterior: AveragedInference) -> str:
    (_, weight), *others = comparison.weights.items()
    if not others:
        return "It is the only model that could be ranked."
    following = ", ".join(f"{name} {_weight(w, posterior)}" for name, w in others[:_RUNNERS_UP])
    rank = "The most probable" if weight >= others[0][1] else "One"
    count = counted(len(others) + 1, "model")
    return f"{rank} of {count}, with {_weight(weight, posterior)} of the weight; {following}."


def _weight(weight: float, posterior: AveragedInference) -> str:
    return in_percent(weight, np.sqrt(abs(weight * (1 - weight)) / posterior.draws.ess))


def _how_drawn(fit: FitView, posterior: AveragedInference) -> list[str]:
    """The user's part in a posterior."""
    lineup, found = posterior.lineup, []
    if human := lineup.priors.human:
        found.append(f"The human priors, learnt from {human.source}.")
    if own := lineup.priors.own:
        found.append(f"Your priors: {', '.join(map(str, own.values()))}.")
    if "baseline" in lineup.options.free:
        why = "because the file shows a culture" if lineup.infers_blank else "as you asked"
        found.append(f"The baseline is free, {why}.")
    if not posterior.is_comparison:
        alone = posterior.alone.values
        free = ", ".join(
            f"{n} = {number(alone[n])}"
            for n in posterior.problem.space.names
            if not is_of_a_survey(n)
        )
        found.append(
            f"Estimates are the posterior's medians, from {number(posterior.draws.ess, 2)} "
            f"effective draws. The likelihood alone peaks at {free}."
        )
    return found


def _of_parameters(posterior: AveragedInference) -> str:
    """What the table of a posterior's parameters assumes."""
    notes, shared = [], posterior.capacity_parameter
    if posterior.is_comparison:
        but = f", except {shared[0]}, which is across the models" if shared else ""
        notes.append(f"These assume this one model{but}.")
        if posterior.problem.model.capacity_kind == "changing":
            notes.append("So its own K(t) may differ from the one that is reported.")
    if posterior.likelihood.has_state and _feeds_back(posterior.problem.model):
        notes.append("K keeps its own rate while chance moves N, so they alone do not give K(t).")
    if led := posterior.led_by_priors:
        notes.append(f"The limits on {listed(led, 'and')} owe more to priors than to the data.")
    return " ".join(notes)


def _feeds_back(model: Model) -> bool:
    """Whether N enters the rate at which K changes."""
    return "N" in inspect.signature(model.g).parameters


def _why_this_noise(chosen: str, scores: Mapping[str, float]) -> str:
    others = sorted((name for name in scores if name != chosen), key=scores.__getitem__)
    if not others:
        return "No other noise was a candidate for these data."
    if np.isinf(scores[chosen]):
        return f"Chosen by AIC over {', '.join(others)}, as there are too few points for AICc."
    gaps = (f"{name} by {scores[name] - scores[chosen]:.1f}" for name in others)
    return f"Chosen by AICc: it leads {', '.join(gaps)}.".replace("by inf", "(too few points)")


def _score(value: float) -> str:
    return f"{value:.1f}" if np.isfinite(value) else NO_VALUE
