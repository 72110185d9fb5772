"""What a fit should say about itself, in plain words."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.estimation.optimum import Optimum
from fitcap.likelihoods.base import EXACT, Likelihood
from fitcap.series import Series
from fitcap.series.frame import average_replicates
from fitcap.support.digits import estimate, limit, number
from fitcap.uncertainty.cycles import autocorrelations, period_of
from fitcap.uncertainty.intervals import Interval

_SIGNIFICANCE = 0.005  # Of each test of the residuals: strict, since every fit runs several.
_MOST_LAGS = 12  # In Ljung and Box's test.
# Standardised innovations with a deviation below this show that the noise already allows for more
# than there is, so their correlation is not worth a warning.
_SMALL_INNOVATIONS = 0.75
_RISING_STEPS = 5  # Counts are "still rising" after so many steps without a fall, to a new high.
_ABOVE_CAPACITY = 1.005  # The N/K from which a count lies above its capacity.
_NEAR_CAPACITY = 0.8  # The N/K from which crowding is strong enough to inform K.


class Rival(NamedTuple):
    """Another optimum that the data allow. A twin has exactly the same N(t) as the best."""

    is_twin: bool
    values: dict[str, float]


@dataclass(frozen=True)
class Caution:
    """A warning about a result: a stable `code`, and a `message` that says what to do."""

    code: str
    message: str

    def __str__(self) -> str:
        return self.message


def about_intervals(
    table: Mapping[str, Interval], capacities: list[str], times: Collection[str]
) -> Iterator[Caution]:
    """Parameters that run to a limit, lack one, or press against the user's bounds."""
    open_ended = {name: found for name, found in table.items() if found.status == "open"}
    at_limit = {
        n: found for n, found in open_ended.items() if found.value in (found.low, found.high)
    }
    if at_limit:
        limits = ", ".join(f"{name} -> {found.value:g}" for name, found in at_limit.items())
        yield Caution(
            "at-limit",
            f"The best fit lies at a limit of the model ({limits}), so there is no estimate of "
            f"{listed(list(at_limit), 'or')}. The curve is still the best of its kind; compare "
            "other models.",
        )
    if open_ended:
        claims = [_missing_limit(name, found, name in times) for name, found in open_ended.items()]
        ceilings = [
            n for n, found in open_ended.items() if n in capacities and found.high == np.inf
        ]
        if ceilings:
            advice = ": growth without this ceiling fits too. "
            advice += f"Fix {ceilings[0]}, or add later observations."
        else:
            advice = (
                f". Fix {listed(list(open_ended), 'or')} if you know it, or use a simpler model."
            )
        yield Caution("open", f"The data set {listed(claims, 'and')}{advice}")
    for name, found in table.items():
        if found.status == "at-bound":
            shown = estimate(found.value, found.low, found.high, is_time=name in times)
            yield Caution(
                "at-bound",
                f"The interval for {name} ({shown.interval or shown}) is cut short by a bound "
                "that you gave, not by the data. Widen the bound unless you are sure of it.",
            )


def _missing_limit(name: str, found: Interval, is_time: bool) -> str:
    below, above = found.low in (0, -np.inf), found.high == np.inf
    low, high = (limit(end, is_time=is_time) for end in (found.low, found.high))
    if below and above:
        return f"no limit on {name}"
    if above:
        return f"no upper limit on {name} (at least {low} at 95%)"
    floor = " above 0" if found.low == 0 else ""
    return f"no lower limit on {name}{floor} (at most {high} at 95%)"


def about_ceiling(series: Series, K: float) -> Iterator[Caution]:
    """A latest capacity that lies below counts which are still rising."""
    N = average_replicates(series.t, series.N)[1]
    recent = N[-_RISING_STEPS - 1 :]
    is_rising = (np.diff(recent) >= 0).all() and recent[0] < recent[-1] == N.max()
    if is_rising and N[-1] > _ABOVE_CAPACITY * K:
        above = len(N) - 1 - max(np.flatnonzero(N <= K), default=-1)
        counts = "count lies" if above == 1 else f"{above} counts lie"
        yield Caution(
            "capacity-below-counts",
            f"The last {counts} above the capacity, {number(K, 4)}, and counts are still rising, "
            f"to {number(N[-1], 6)}. So that K is no ceiling: it has risen, or growth has another "
            "form. Compare other models.",
        )


def about_reach(series: Series, K: Array) -> Iterator[Caution]:
    """A free capacity that the population never came near, so that the data say little of it."""
    if (series.N < _NEAR_CAPACITY * K).all():
        yield Caution(
            "prior-limit",
            "The population has never come near this capacity, so the limits on K(t) owe much to "
            "the model's priors. Compare models, to see whether the data show any limit at all.",
        )


def about_flat_directions(
    names: list[str], surplus: int, determined: Mapping[str, Interval]
) -> Iterator[Caution]:
    """Parameters that no such data could determine, and what can be known instead."""
    if not names:
        return
    known = "; ".join(_stated(formula, found) for formula, found in determined.items())
    combinations = f"They determine only these combinations: {known}. " if known else ""
    remedy = "it" if len(names) == 1 else f"{surplus} of them"
    yield Caution(
        "unidentifiable",
        f"No amount of such data can determine {listed(names, 'and')}: other values give the same "
        f"N(t), perhaps with another K(t), so their values are arbitrary. {combinations}"
        f"Fix {remedy}, or give measurements of K.",
    )


def about_rivals(rivals: list[Rival], times: Collection[str]) -> Iterator[Caution]:
    """Twins, and then other optima, that the data do not rule out."""
    for is_twin in (True, False):
        found = [rival.values for rival in rivals if rival.is_twin == is_twin]
        if not found:
            continue
        values = ", ".join(
            f"{name} = {number(value, 4, is_time=name in times)}"
            for name, value in found[0].items()
        )
        more = f" (and {len(found) - 1} more, in alternatives)" if len(found) > 1 else ""
        kind = "exactly the same N(t) with another K(t)" if is_twin else "a fit about as good"
        yield Caution(
            "twin" if is_twin else "other-optimum",
            f"Other parameters give {kind}: {values}{more}. Intervals and bands span both. To "
            "choose, bound a parameter or give measurements of K.",
        )


def about_residuals(at: Optimum, *, chosen_by_user: bool) -> Iterator[Caution]:
    """Signs that the noise model does not suit the data."""
    likelihood, series = at.likelihood, at.likelihood.problem.series
    white = likelihood.standardised(at.x, at.shape)
    squares = float(likelihood.sums_of_squares(at.x[None], at.shape)[0])
    if squares <= likelihood.count * EXACT**2 * 1e4:
        return
    means = average_replicates(series.t, white)[1]
    if len(means) >= 8 and not (likelihood.has_state and white.std() < _SMALL_INNOVATIONS):
        yield from _about_correlation(likelihood, means, chosen_by_user)
    if chosen_by_user and len(series) >= 10:
        fitted = likelihood.curve_at("observed", likelihood.problem.frame, at.x[None])[0]
        ranks = [np.argsort(np.argsort(v)) for v in (np.abs(white), fitted)]
        trend = float(np.corrcoef(ranks[0], ranks[1])[0, 1])
        if 2 * special.ndtr(-abs(trend) * np.sqrt(len(series) - 1)) < _SIGNIFICANCE:
            yield Caution(
                "uneven-scatter",
                f"Under {likelihood.name} noise the residuals {'grow' if trend > 0 else 'shrink'} "
                "with the population, so the points are weighted wrongly. Try the noise auto.",
            )
    if series.sigma is not None and not likelihood.wanders:
        freedom = max(likelihood.count - len(at.x), 1)
        tail = special.chdtrc(freedom, squares)
        if min(tail, 1 - tail) < _SIGNIFICANCE:
            yield Caution(
                "sigma-mismatch",
                f"The residuals are {number(np.sqrt(squares / freedom), 2)} times the given "
                "sigma, which the intervals take as known. Check sigma, leave it out, or try ar1 "
                "noise.",
            )


def _about_correlation(
    likelihood: Likelihood, residuals: Array, chosen_by_user: bool
) -> Iterator[Caution]:
    """Residuals that are correlated at lag 1, or by Ljung and Box's test at the first few lags."""
    count, series = len(residuals), likelihood.problem.series
    found = autocorrelations(residuals, min(count // 4, _MOST_LAGS))
    statistic = count * (count + 2) * (found**2 / (count - 1 - np.arange(len(found)))).sum()
    is_at_one = special.ndtr(-abs(found[0] + 1 / count) * np.sqrt(count)) < _SIGNIFICANCE
    if not is_at_one and special.chdtrc(len(found), statistic) >= _SIGNIFICANCE:
        return
    advice = "Try the noise auto, ar1 or drift, or another model."
    if likelihood.wanders or not chosen_by_user:
        advice = "Another model may follow the data better."
    lag = 1 if is_at_one else 1 + int(np.abs(found).argmax())
    which = "Successive residuals" if lag == 1 else f"Residuals {lag} observations apart"
    yield Caution(
        "correlated-residuals",
        f"{which} are correlated ({found[lag - 1]:.2f}) beyond what {likelihood.name} noise "
        f"describes, so intervals may be too narrow. {advice}",
    )
    if period := period_of(series):
        yield Caution(
            "cycle",
            f"The population cycles with a period of about {number(period, 2)}, which this fit "
            "does not wholly follow. The models delayed and periodic can cycle, as can a driver.",
        )


def straying(likelihood: Likelihood, curve: Array) -> float | None:
    """The latest observations over the curve, if wandering noise has carried them far from it."""
    if not likelihood.wanders or likelihood.has_state:
        return None
    level = np.log(likelihood.problem.series.N)
    departure = level - np.log(np.maximum(curve[: len(level)], 1e-300))
    late = departure[-max(len(level) // 5, 1) :].mean()
    is_far = abs(late) > max(0.25 * np.ptp(level), 3 * np.diff(departure).std())
    return float(np.exp(late)) if is_far else None


def about_straying(likelihood: Likelihood, fitted: Array) -> Iterator[Caution]:
    """A curve that has left the data, because the noise carries their trend instead."""
    if (ratio := straying(likelihood, fitted)) is not None:
        yield Caution(
            "curve-strays",
            f"The latest observations are {number(ratio)} times the curve: {likelihood.name} "
            "noise, not the model, carries much of their trend. The parameters and K describe that "
            "curve alone, however narrow their intervals, and are no limit on the population. "
            "Forecasts from predict allow for this; for K, compare other models.",
        )


def lag_one_correlation(residuals: Array) -> float:
    """The correlation between successive residuals."""
    return float(autocorrelations(residuals, 1)[0])


def _stated(formula: str, found: Interval) -> str:
    shown = estimate(found.value, found.low, found.high, found.status)
    return f"{formula} {'is' if shown.value is None else '='} {shown}"


def listed(names: list[str], conjunction: str) -> str:
    """The names as in a sentence."""
    return f"{', '.join(names[:-1])} {conjunction} {names[-1]}" if len(names) > 1 else names[0]
