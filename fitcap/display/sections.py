"""The sections from which printed results and reports are put together."""

from collections.abc import Iterable, Mapping

import numpy as np

from fitcap._types import Array
from fitcap.digits import NO_VALUE, number, share
from fitcap.display import axis, tables
from fitcap.display.document import Section, TextTable
from fitcap.display.findings import capacity_with_status, is_averaged, is_harvested
from fitcap.display.outlook import Forecast
from fitcap.display.views import ComparisonView, FitView
from fitcap.display.wording import counted
from fitcap.series import Series
from fitcap.uncertainty.diagnostics import Caution

_RUNNERS_UP = 2
_ROWS = 5  # The most times at which a curve is printed.
_TOO_FEW = "too few points"


def reading(series: Series) -> Section:
    """The file, its columns, and what was left out."""
    return Section("What was read", series.describe())


def method(fit: FitView) -> Section:
    """Which model and noise were used, and why."""
    model = [f"{fit.model.name}: {fit.model.equation}"]
    own = {k: v for k, v in fit.noise_values.items() if k not in fit.likelihood.aliases}
    sizes = ", ".join(f"{name} = {number(v, 2)}" for name, v in own.items())
    noise = [f"{fit.noise} noise: {fit.likelihood.summary} ({sizes or 'sigma as given'})."]
    if fit.comparison is not None:
        return Section("Model and noise", [*model, _why_this_model(fit.comparison), *noise])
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
    """The parameters with their profile intervals, and any combinations that stand for them."""
    found = tables.parameter_estimates(fit, level)
    blocks: list[str | TextTable] = [tables.parameter_table(fit, found, level)]
    if is_averaged(fit):
        blocks.append(
            "These intervals assume this one model, except those that are levels of K(t)."
        )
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
    if fit.model.capacity_kind == "changing":
        curve = capacity_with_status(fit, capacity_times(fit), level)
        blocks.append(tables.timetable(fit.series, tables.estimates(curve), level))
    return Section("Implied capacity K(t)", blocks)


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
    rows = [
        [
            str(name),
            share(row["weight"]),
            f"{max(row['delta'], 0):.1f}",
            row["capacity"],
            row["noise"],
            str(row["parameters"]),
        ]
        for name, row in comparison.table.loc[list(comparison.fits)].iterrows()
    ]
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


def _why_this_model(comparison: ComparisonView) -> str:
    (_, weight), *others = comparison.weights.items()
    if not others:
        return "It is the only model that could be ranked."
    following = ", ".join(f"{name} {share(weight)}" for name, weight in others[:_RUNNERS_UP])
    count = counted(len(others) + 1, "model")
    chosen = (
        f"The best of {count}"
        if weight >= others[0][1]
        else f"The simplest of {count} that is supported"
    )
    return f"{chosen} by {comparison.criterion}, with {share(weight)} of the weight; {following}."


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
