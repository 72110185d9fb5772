"""Choosing a whole number that sets a model's structure, such as its number of pulses."""

import math
from dataclasses import replace

from fitcap.errors import DataError, FitcapError
from fitcap.estimation.estimate import Estimation, estimate
from fitcap.likelihoods.options import FitOptions
from fitcap.likelihoods.problem import Problem
from fitcap.models.base import Model
from fitcap.series import Series

# So many orders in a row must fail to improve on the best, since a search may miss at one.
_FAILURES_TO_STOP = 2


def estimate_with_order(
    series: Series, model: Model, options: FitOptions, noise: str
) -> Estimation:
    """The fit of the order with the least BIC, which is held in its options from then on."""
    unknown = model.orders.keys() - options.fixed.keys()
    if not unknown:
        return estimate(Problem(series, model, options), noise)
    [name], found, faults = unknown, list[Estimation](), list[FitcapError]()
    free = tuple(each for each in options.free if each != name)
    bounds = dict(options.bounds)
    low, high = bounds.pop(name, (-math.inf, math.inf))
    if not (orders := [each for each in model.orders[name] if low <= each <= high]):
        raise DataError(f"{name} can take no value from {low:g} to {high:g}. Widen its bounds.")
    for order in orders:
        held = replace(
            options, fixed=options.fixed | {name: float(order)}, free=free, bounds=bounds
        )
        try:
            found.append(estimate(Problem(series, model, held), noise))
        except FitcapError as error:  # Too few points for it, or too low for the user's options.
            faults.append(error)
            continue
        if min(map(_bic, found)) < min(map(_bic, found[-_FAILURES_TO_STOP:])):
            break
    if not found:
        raise faults[0]
    return min(found, key=_bic)


def _bic(found: Estimation) -> tuple[bool, float]:
    """An order that leaves too few points for AICc comes last, since it can thread them."""
    return found.optimum.aicc == math.inf, found.optimum.bic
