"""Default priors as standard normal scores, by which a filter's fit is penalised and started."""

import numpy as np

from fitcap._types import Array, Values
from fitcap.models.core.space import Space


class Penalties:
    """The priors that take part in a fit, on those parameters that no data could determine.

    Their scores act as further residuals, so that the optimum is a posterior mode in those alone.
    """

    def __init__(self, space: Space) -> None:
        axes = [axis for axis in space.axes if axis.searched.is_penalised]
        self._units = space.units
        self._axes = [(axis.name, axis.proxy, axis.logarithmic.chart) for axis in axes]
        self._means, self._deviations = np.reshape([axis.prior for axis in axes], (-1, 2)).T

    def scores(self, values: Values, rows: int) -> Array:
        """`Axis.prior_score`, with a row for each set and a column for each such parameter."""
        found = np.empty((rows, len(self._axes)))
        for i, (name, proxy, chart) in enumerate(self._axes):
            value = proxy.of(values[name], values, self._units) if proxy else values[name]
            found[:, i : i + 1] = chart.coordinate(np.maximum(value, chart.low))
        return np.asarray((found - self._means) / self._deviations)


def values_at_scores(space: Space, scores: Array) -> dict[str, Array]:
    """Every parameter's value at each row of scores, which has a column for each axis."""
    found = {}
    for axis, column in zip(space.axes, scores.T, strict=True):
        mean, deviation = axis.prior
        found[axis.name] = axis.logarithmic.chart.value(mean + deviation * column[:, None])
    return space.restored(found)
