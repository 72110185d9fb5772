"""What the test of each driver found, in plain words."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fitcap.display import axis
from fitcap.display.wording import percent
from fitcap.models.families.drivers import Term
from fitcap.pooling.wandering import SharedEffect
from fitcap.selection.association import EFFECTIVE, MATTERS, Association, Effect, Step
from fitcap.selection.odds import probability, strength
from fitcap.series import Series
from fitcap.support.checks import check_level
from fitcap.support.digits import estimate, number
from fitcap.uncertainty.draws import Chance

_MORE = 0.1  # The rise in a positive driver that a sentence speaks of.
_COLUMNS = ["matters", "probability", "q", "q_low", "q_high", "lag", "lag_low", "lag_high"]
_COLUMNS += ["share", "share_low", "share_high", "verdict"]
_EVENT_COLUMNS = ["time", "before", "after", "ratio", "low", "high", "probability", "matters"]
_EVENT_COLUMNS += ["verdict"]
_CAVEAT = "This is association, not cause."


def table(association: Association, level: float) -> pd.DataFrame:
    """See `Fit.driver_effects`."""
    check_level(level)
    effects, series = association.effects, association.series
    rows = [
        [
            effect.matters,
            effect.probability,
            *(x for draws in (effect.q, effect.lag, effect.share) for x in _summary(draws, level)),
            f"{sentence(effect, series, level)} {_CAVEAT}"
            if effect.matters
            else sentence(effect, series, level),
        ]
        for effect in effects.values()
    ]
    return pd.DataFrame(rows, index=pd.Index(list(effects), name="driver"), columns=_COLUMNS)


def event_table(association: Association, level: float) -> pd.DataFrame:
    """See `Fit.event_effects`."""
    check_level(level)
    rows = {
        name: [
            step.time,
            *(_summary(K, level)[0] for K in (step.before, step.after)),
            *_summary(step.after / step.before, level),
            effect.probability,
            effect.matters,
            sentence(effect, association.series, level),
        ]
        for name, effect in association.effects.items()
        if (step := effect.step)
    }
    return pd.DataFrame([*rows.values()], pd.Index([*rows], name="event"), _EVENT_COLUMNS)


def sentences(association: Association, level: float = 0.95) -> list[str]:
    """One for each driver, and what holds of them together."""
    effects, series = association.effects.values(), association.series
    found = [sentence(effect, series, level) for effect in effects]
    is_claimed = any(effect.matters for effect in effects)
    if effects and not is_claimed and association.any_matters >= MATTERS:
        found.append(
            f"Together the drivers do go with it ({strength(association.chance_of_any, MATTERS)}), "
            "but the data cannot say which."
        )
    if association.refusal:
        found.append(association.refusal)
    return found + [_CAVEAT] * (bool(effects) and association.any_matters >= MATTERS)


def sentence(effect: Effect, series: Series, level: float) -> str:
    """Whether the driver matters, and by how much."""
    if effect.step:
        return _of_event(effect, effect.step, series, level)
    name = "the driver" if effect.term.driver == "driver" else effect.term.driver
    if not effect.matters:
        return (
            f"There is no clear evidence that {name} explains anything that a wandering capacity "
            f"would not ({probability(effect.chance, MATTERS)} that it does): "
            f"{_size_of(effect, level)}."
        )
    share, low, high = (f"{each:.0%}" for each in _summary(effect.share, level))
    delay = ""
    if np.ptp(effect.lag) > 0:
        _, soonest, latest = (number(each, 2) for each in _summary(effect.lag, level))
        delay = f", after a lag of {soonest} to {latest}"
    return (
        f"There is evidence that {name} explains part of the capacity "
        f"({strength(effect.chance, MATTERS)}): {_size_of(effect, level)}{delay}. It accounts for "
        f"{share} of the capacity's movement ({percent(level)} interval: {low} to {high})."
    )


def _of_event(effect: Effect, step: Step, series: Series, level: float) -> str:
    value, low, high = _summary(step.after / step.before, level)
    ratio = estimate(value, low, high, ess=EFFECTIVE)
    event = f"{effect.term.driver} {axis.when(series, step.time)}"
    size = f"{ratio.value} times what it was ({percent(level)} interval: {ratio.interval})"
    if not effect.matters:
        return (
            f"There is no clear evidence that the capacity stepped with {event} "
            f"({probability(effect.chance, MATTERS)} that it did): if so, to {size}."
        )
    before, after = (number(_summary(K, level)[0], 2) for K in (step.before, step.after))
    return (
        f"There is evidence that the capacity {'rose' if value > 1 else 'fell'} with {event} "
        f"({strength(effect.chance, MATTERS)}), from {before} to {after}: {size}."
    )


def shared_table(found: Mapping[str, SharedEffect]) -> pd.DataFrame:
    """See `JointFit.driver_effects`."""
    rows = [
        [each.probability >= MATTERS, each.probability, q.value, q.low, q.high, _of_shared(each)]
        for each in found.values()
        for q in [each.q]
    ]
    columns = ["matters", "probability", "q", "q_low", "q_high", "verdict"]
    return pd.DataFrame(rows, pd.Index([*found], name="driver"), columns)


def _of_shared(effect: SharedEffect) -> str:
    term, q, chance = effect.term, effect.q, Chance(effect.probability)
    name = "the driver" if term.driver == "driver" else term.driver
    how_much = size(term, q.low, q.high)
    if effect.probability < MATTERS:
        return (
            f"Within the series, there is no clear evidence that {name} explains anything that "
            f"wandering capacities would not ({probability(chance)} that it does): {how_much}."
        )
    return (
        f"Within the series, there is evidence that {name} explains more than wandering capacities "
        f"would ({strength(chance)}): {how_much}. {_CAVEAT}"
    )


def of_covariate(term: Term, low: float, high: float) -> str:
    """``Between the series, 10% more glucose goes with 10% to 12% more capacity.``"""
    caveat = "So the data show no clear effect." if low < 0 < high else _CAVEAT
    return f"Between the series, {size(term, low, high)}. {caveat}"


def _size_of(effect: Effect, level: float) -> str:
    return size(effect.term, *_summary(effect.q, level)[1:])


def size(term: Term, q_low: float, q_high: float) -> str:
    """``10% more food goes with 4% to 9% more capacity``."""
    name = "of the driver" if term.driver == "driver" else term.driver
    if term.is_positive:
        step, cause = np.log1p(_MORE), f"{_MORE:.0%} more {name}"
    else:
        step = float(f"{term.spread:.1g}")
        cause = f"a rise of {step:g} in {name.removeprefix('of ')}"
    if not np.isfinite(q_high - q_low):
        return f"the data set no limit to what {cause} goes with"
    low, high = np.expm1(step * np.array([q_low, q_high]))
    if low < 0 < high:
        change = f"anything from {_percent(low)} less to {_percent(high)} more"
    else:
        least, most = map(_percent, sorted([abs(low), abs(high)]))
        change = f"{least} to {most} {'more' if high > 0 else 'less'}"
    return f"{cause} goes with {change} capacity"


def _percent(change: float) -> str:
    return f"{abs(change):.0%}" if abs(change) >= 0.0195 else f"{abs(change):.1%}"


def _summary(draws: np.ndarray, level: float) -> list[float]:
    return [float(x) for x in np.nanquantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2])]
