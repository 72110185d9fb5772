"""The finding in plain words: what the capacity is, whether it changes, and how sure that is."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap.display import axis
from fitcap.display.text import effects, people, verdicts
from fitcap.display.text.tables import estimates
from fitcap.display.views import ComparisonView, FitView
from fitcap.display.wording import percent
from fitcap.likelihoods.base import Likelihood
from fitcap.selection.averaged import AveragedInference
from fitcap.selection.verdicts import CLAIM, LIKELY
from fitcap.series import Series
from fitcap.support.digits import Estimate, number
from fitcap.uncertainty.yields import STOCK, YIELD

_TIMES = 200  # The most at which K(t) is read, to say how it has moved.
#: The warnings that undo a headline, and so belong in it.
_HEADLINE_CAVEATS = {
    "curve-strays": "That is no limit on this population: the latest observations lie far from the "
    "model's curve.",
    "removal-exceeds-population": "Do not rely on that: a removal is larger than the population.",
    "prior-conflict": "That rests on a prior which the data contradict.",
}


def capacity_with_status(fit: FitView, t: ArrayLike | None, level: float) -> pd.DataFrame:
    """A table of K(t) with a status, which marks a value that is no estimate."""
    return fit.capacity(t, level).assign(status=fit.capacity_status(t, level).to_numpy())


def is_averaged(fit: FitView) -> bool:
    """Whether the fit's band for K allows for the other models that it was chosen from."""
    return fit.comparison is not None


def posterior_of(fit: FitView) -> AveragedInference | None:
    """The fit's workings, if it is a posterior."""
    return fit.inference if isinstance(fit.inference, AveragedInference) else None


def likelihood_of(comparison: ComparisonView, model: str) -> Likelihood:
    """The model under its most probable noise. `comparison.fits` would search for every optimum."""
    best, posterior = comparison.best, posterior_of(comparison.best)
    assert posterior is not None
    is_shown = model == best.model.name
    return best.likelihood if is_shown else posterior.average.best_of(model).likelihood


def is_harvested(fit: FitView) -> bool:
    """Whether the fit takes removals into account."""
    return fit.likelihood.problem.frame.removals is not None and fit.series.migration is None


def about_fit(fit: FitView, level: float, comparison: ComparisonView | None) -> list[str]:
    """First what holds across the models, if several were tried; then the capacity."""
    if fit.comparison is not None:
        return about_comparison(fit.comparison, level)
    sentences = [_about_capacity(fit, level), *_reservations(fit)]
    if comparison is not None:
        return about_comparison(comparison, level) + sentences
    sentences += _about_yield(fit) + people.sentences(fit)
    if fit.model.needs_driver:
        return sentences + effects.sentences(fit.association, level)
    if fit.model.capacity_kind != "none":
        sentences.append(
            f"The model assumes a {fit.model.capacity_kind} capacity. To learn whether the data "
            "support that, compare models."
        )
    return sentences


def about_comparison(comparison: ComparisonView, level: float) -> list[str]:
    """Whether the capacity changes, whether the driver matters, and what the capacity is."""
    best = comparison.best
    is_asked = comparison.driver_verdict or (best.comparison and best.association.refusal)
    drivers = effects.sentences(best.association, level) if is_asked else []
    if comparison.driver_matters and not comparison.capacity_changes:
        drivers[-1] += (
            " The data cannot rule out that a driver acts on the growth rate instead of on K."
        )
    return [
        comparison.verdict,
        *_across_the_models(comparison, level),
        *_reservations(best),
        *_about_yield(best),
        *people.sentences(best),
        *drivers,
    ]


def _across_the_models(comparison: ComparisonView, level: float) -> list[str]:
    """What the capacity is, given that there is one; and how it has moved, if it has."""
    series, best = comparison.series, comparison.best
    ends = comparison.capacity(series.t[[0, -1]], level)
    if not np.isfinite(ends["low"]).any():
        return []
    first, last = estimates(ends).values()
    if ends.attrs.get("status") == "unidentifiable":
        first, last = first._replace(value=None), last._replace(value=None)
    is_sure = comparison.probabilities["regulated"] >= CLAIM or last.value is None
    opening = "Across the models, the capacity" if is_sure else "If there is a capacity, it"
    sentences = [f"{opening} is {_dated(series, -1, last, level)}."]
    if not comparison.capacity_changes:
        return sentences
    swing = _swing(best) if first.value and last.value else ""
    if not posterior_of(best):
        return [sentences[0] + swing]
    change = best.inference.histories.change(level)
    unseen = " Emigration or removals that were not given would look the same."
    is_in_doubt = change.fell.value > LIKELY and series.outflow is None
    words = verdicts.of_change(series, change, level, best.inference.draws.ess)
    return [*sentences, words + swing + unseen * is_in_doubt]


def _reservations(fit: FitView) -> list[str]:
    """What the warnings take back of the sentences before."""
    codes = {w.code for w in fit.warnings}
    if fit.model.capacity_kind == "none":
        codes -= {"curve-strays"}
    return [
        f"{words} See the warnings." for code, words in _HEADLINE_CAVEATS.items() if code in codes
    ]


def _about_yield(fit: FitView) -> list[str]:
    found = estimates(fit.landmarks) if is_harvested(fit) else {}
    series, clauses = fit.series, []
    if YIELD in found:
        most = _claim(
            found[YIELD],
            0.95,
            f" {axis.per_time(series)}" * bool(found[YIELD][0] or found[YIELD][1]),
        )
        clauses.append(f"The maximum sustainable yield is {most}.")
    if STOCK in found:
        clauses.append(f"N/K is {_dated(series, -1, found[STOCK], 0.95)}.")
    return [" ".join(clauses)] if clauses else []


def _about_capacity(fit: FitView, level: float) -> str:
    model, series = fit.model, fit.series
    if model.capacity_kind == "none":
        return f"The {model.name} model has no carrying capacity: nothing in it limits growth."
    first, last = estimates(capacity_with_status(fit, series.t[[0, -1]], level)).values()
    priors = " and your priors" * bool(posterior_of(fit))
    opening = f"Under the {model.name} model{priors} the carrying capacity is"
    if model.capacity_kind == "constant":
        return f"{opening} {_claim(last, level)}."
    swing = _swing(fit) if first.value and last.value else ""
    if first == last:
        return f"{opening} {_claim(last, level)}, at both ends of the series.{swing}"
    dated = f"{_dated(series, 0, first, level)} and {_dated(series, -1, last, level)}"
    return f"{opening} {dated}.{swing}"


def _swing(fit: FitView) -> str:
    """A further sentence, if the two ends of K(t) hide a rise or fall between them."""
    K = fit.capacity(axis.spread(fit.series.t, _TIMES))["value"].to_numpy()
    least, most = sorted(K[[0, -1]])
    if not np.isfinite(K).all() or np.ptp(K) <= most - least + 0.1 * most:
        return ""
    return f" In between, its estimate ranges from {number(K.min())} to {number(K.max())}."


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
