"""A model with its drivers, in the form that the bridge to lmfit takes."""

from collections.abc import Mapping

import numpy as np

from fitcap._types import Array
from fitcap.models.core.hooks import Hooks
from fitcap.models.core.starts import best_estimate
from fitcap.models.parameters import Domain, Parameter
from fitcap.series import Series


class ForLmfit:
    """See `lmfit_bridge.model.Bridged`."""

    def __init__(self, model: Hooks, drivers: Mapping[str, Series]) -> None:
        model = model.for_drivers(drivers)
        model.drivers_among(drivers)
        self._model = model.adapted(drivers, {p.name: 0.0 for p in model.added})
        self._drivers, self.name = drivers, model.name
        self.hints = {p.name: _hints(p) for p in self._model.parameters}

    def population(self, t: Array, t0: float, values: Mapping[str, float]) -> Array:
        """Unchecked, since an optimiser may touch the edge of the domain on its way."""
        columns = {name: np.full((1, 1), value) for name, value in values.items()}
        with np.errstate(all="ignore"):
            return self._model.population_in(self._model.frame_at(t, t0, self._drivers), columns)

    def guess(self, series: Series, t0: float) -> dict[str, float]:
        """The integration-based estimate, with its initial values at `t0`."""
        values = best_estimate(self._model, series.replace(drivers=self._drivers))
        first = float(series.t[0])
        return values if t0 == first else self._model.rebased(values, first, t0, self._drivers)


def _hints(parameter: Parameter) -> dict[str, float]:
    held = {} if parameter.default is None else {"value": parameter.default, "vary": False}
    return held | ({} if parameter.domain is Domain.REAL else {"min": 0.0})
