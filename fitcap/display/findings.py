"""The finding in plain words: what the capacity is, whether it changes, and how sure that is."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap.digits import Estimate, number, share
from fitcap.display import axis
from fitcap.display.tables import estimates
from fitcap.display.views import ComparisonView, FitView
from fitcap.display.wording import counted, percent
from fitcap.series import Series


def capacity_with_status(fit: FitView, t: ArrayLike | None, level: float) -> pd.DataFrame:
    """A table of K(t) with a status, which marks a value that is no estimate."""
    return fit.capacity(t, level).assign(status=fit.capacity_status(t, level).to_numpy())


def about_fit(fit: FitView, level: float, comparison: ComparisonView | None) -> list[str]:
    """What one model implies, and what a comparison adds to that."""
    sentences = [_about_capacity(fit, level)]
    if fit.model.capacity_kind != "none" and any(w.code == "curve-strays" for w in fit.warnings):
        sentences.append(
            "That is no limit on this population: the latest observations lie far from the model's "
            "curve. See the warnings."
        )
    if comparison is not None:
        return sentences + about_comparison(comparison, level)
    if fit.model.capacity_kind != "none":
        sentences.append(
            f"The model assumes a {fit.model.capacity_kind} capacity. To learn whether the data "
            "support that, compare models."
        )
    return sentences


def about_comparison(comparison: ComparisonView, level: float) -> list[str]:
    """Whether the capacity changes, whether the driver matters, and how far the models agree."""
    sentences = [comparison.verdict, *filter(None, [comparison.driver_verdict])]
    series, plausible = comparison.series, comparison.plausible
    if len(plausible) > 1:
        last = series.t[-1]
        [found] = estimates(comparison.capacity([last], level)).values()
        sentences.append(
            f"The data leave {counted(len(plausible), 'model')} plausible; the best has "
            f"{share(comparison.weights[plausible[0]])} of the weight. Across them, the capacity "
            f"{axis.when(series, last)} is {_claim(found._replace(value=None), level)}."
        )
    return sentences


def _about_capacity(fit: FitView, level: float) -> str:
    model, series = fit.model, fit.series
    if model.capacity_kind == "none":
        return f"The {model.name} model has no carrying capacity: nothing in it limits growth."
    ends = capacity_with_status(fit, series.t[[0, -1]], level)
    first, last = estimates(ends).values()
    opening = f"Under the {model.name} model the carrying capacity is"
    if model.capacity_kind == "constant":
        return f"{opening} {_claim(last, level)}."
    swing = _swing(fit) if first.value and last.value else ""
    if first == last:
        return f"{opening} {_claim(last, level)}, at both ends of the series.{swing}"
    dated = f"{_dated(series, 0, first, level)} and {_dated(series, -1, last, level)}"
    return f"{opening} {dated}.{swing}"


def _swing(fit: FitView) -> str:
    """A further sentence, if the two ends of K(t) hide a rise or fall between them."""
    K = fit.capacity(axis.drawn([fit]))["value"].to_numpy()
    least, most = sorted(K[[0, -1]])
    if not np.isfinite(K).all() or np.ptp(K) <= most - least + 0.1 * most:
        return ""
    return f" In between, the best fit ranges from {number(K.min())} to {number(K.max())}."


def _dated(series: Series, index: int, found: Estimate, level: float) -> str:
    return _claim(found, level, f" {axis.when(series, series.t[index])}")


def _claim(found: Estimate, level: float, when: str = "") -> str:
    """Words to follow "the capacity is"."""
    if found.value is not None:
        interval = f" ({percent(level)} interval: {found.interval})" if found.interval else ""
        return f"{found.value}{when}{interval}"
    if not found.interval:
        return f"{found.remark or 'the same'}{when}"
    remark = f"; {found.remark}" if found.remark else ""
    return f"{found.interval}{when} (at {percent(level)}{remark})"
