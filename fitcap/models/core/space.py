"""The coordinates in which a model's free parameters are searched, for one series."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.models.core.hooks import Hooks
from fitcap.models.parameters import AsObserved, Domain, Parameter, Proxy
from fitcap.numerics.optimisers.charts import Chart, Log, Signed
from fitcap.series import Series
from fitcap.series.units import Units

WIDTH_OF_95 = 2 * 1.959963984540054
_STOCK_OVER_CATCH = 10.0  # A population is usually some ten times its largest yearly catch.
_NEARLY_ZERO = 1e-12  # In natural units: where the logarithm stops, for a quantity that may be 0.


def rough_scale(model: Hooks, series: Series, fixed: Values) -> float:
    """What is observed of one individual, as far as that can be told before a fit."""
    if not model.scale_name:
        return 1.0
    surveys = series.surveys
    factors = zip(surveys.scale_names, surveys.factors, strict=True) if surveys else [("scale", 1)]
    if held := [fixed[name] / factor for name, factor in factors if name in fixed]:
        return float(held[0])
    sizes = [fixed[name] for name in ("K", "K0", "N0") if 0 < fixed.get(name, 0) < np.inf]
    if series.capacity is not None:
        sizes.append(series.capacity.N.max())
    if series.removals is not None and series.removals.N.any():
        sizes.append(_STOCK_OVER_CATCH * np.abs(series.removals.N).max())
    return float(np.abs(series.N).max() / sizes[0]) if sizes else 1.0


@dataclass(frozen=True)
class Axis:
    """One coordinate: of a parameter, or of its proxy.

    `bounded` says whether each end of the chart is the user's bound. `units` are the series'.
    """

    name: str
    searched: Parameter
    chart: Chart
    proxy: Proxy | None = None
    bounded: tuple[bool, bool] = (False, False)
    units: Units | None = None

    @property
    def typical(self) -> tuple[float, float]:
        """The central 95% of the default prior, in the chart's unit."""
        return self.searched.typical_in(self.units) if self.units else self.searched.typical

    @cached_property
    def logarithmic(self) -> Axis:
        """The axis on which its priors are normal: that of the logarithm, unless it is signed."""
        chart = self.chart
        if chart.limits[0] < 0:
            return self
        low = chart.low or _NEARLY_ZERO * min(chart.unit, chart.high)
        return replace(self, chart=Log(chart.unit, low, chart.high))

    @cached_property
    def prior(self) -> tuple[float, float]:
        """The mean and deviation of the default prior, a normal on the `logarithmic` axis."""
        chart, searched = self.logarithmic.chart, self.searched
        ends = np.array(self.typical)
        if chart.limits[0] < 0 and searched.chart.limits[0] == 0:  # Bounds have let it below 0.
            ends[0] = -ends[1]
        low, high = chart.coordinate(chart.origin + chart.unit * ends)
        return (low + high) / 2, (high - low) / WIDTH_OF_95

    def prior_score(self, value: Array) -> Array:
        """How many standard deviations of that prior each value lies above its mean."""
        chart, (mean, deviation) = self.logarithmic.chart, self.prior
        return np.asarray((chart.coordinate(np.maximum(value, chart.low)) - mean) / deviation)


class Space:
    """Converts between parameter values in the user's units and points in a box."""

    def __init__(self, model: Hooks, units: Units, fixed: Values, axes: list[Axis]) -> None:
        self.model, self.units, self.axes = model, units, axes
        # As NumPy's numbers, which unlike Python's may overflow or be divided by 0.
        self.fixed: dict[str, Any] = {name: np.float64(value) for name, value in fixed.items()}
        self.names = [axis.name for axis in axes]
        self.lower = np.array([axis.chart.coordinate(axis.chart.low) for axis in axes])
        self.upper = np.array([axis.chart.coordinate(axis.chart.high) for axis in axes])
        # Most charts of a posterior are logarithms, which are quicker to undo all at once.
        self._others = [(i, a) for i, a in enumerate(axes) if not isinstance(a.chart, Log)]
        self._log_units = None
        if len(axes) > len(self._others) + 1:
            self._log_units = np.array([axis.chart.unit for axis in axes])[:, None, None]
        # Those that need only the scale come first, since the others may need them.
        self._proxies = sorted(
            ((axis.name, axis.proxy) for axis in axes if axis.proxy),
            key=lambda pair: getattr(pair[1], "inner", True) is not None,
        )

    @classmethod
    def of(
        cls,
        model: Hooks,
        units: Units,
        fixed: Values,
        bounds: Mapping[str, tuple[float, float]],
        direct: Collection[str] = (),
        parameters: Iterable[Parameter] | None = None,
    ) -> Space:
        """The space of all but the `fixed` and tied ones. Bounded and `direct` ones use no proxy.

        The `parameters` are the model's unless they are given.
        """
        axes, scale = [], model.scale_name
        for parameter in model.parameters_for(units) if parameters is None else parameters:
            name, proxy = parameter.name, parameter.proxy
            searched = proxy.parameter if proxy else parameter
            if scale and scale not in fixed and searched.dimension[0] and not searched.is_reading:
                proxy = AsObserved(searched, proxy, scale)
            if name in model.ties:
                continue
            if name in bounds:
                axes.append(_bounded_axis(parameter, units, *bounds[name]))
            elif name not in fixed and proxy and name not in direct:
                chart = proxy.parameter.chart_in(units)
                axes.append(Axis(name, proxy.parameter, chart, proxy, units=units))
            elif name not in fixed:
                axes.append(Axis(name, parameter, parameter.chart_in(units), units=units))
        return cls(model, units, fixed, axes)

    def decode(self, x: Array) -> dict[str, Any]:
        """The values of all parameters, as columns, at each row of `x`."""
        columns = x.T[:, :, None]
        if self._log_units is None:
            return self.restored(
                {axis.name: axis.chart.value(columns[i]) for i, axis in enumerate(self.axes)}
            )
        values = dict(zip(self.names, self._log_units * np.exp(columns), strict=True))
        return self.restored(values | {a.name: a.chart.value(columns[i]) for i, a in self._others})

    def restored(self, searched: Values) -> dict[str, Any]:
        """The values of all parameters, from those of the axes, some of which are proxies."""
        values = self.tied(self.fixed | {**searched})
        for name, proxy in self._proxies:
            values[name] = proxy.restore(values[name], values, self.units)
            values = self.tied(values)
        return values

    def tied(self, values: dict[str, Any]) -> dict[str, Any]:
        """The values, with each tied one made that of its partner."""
        for name, partner in self.model.ties.items():
            values[name] = values.get(partner, np.nan)
        return values

    def encode(self, values: Values) -> Array:
        """The nearest point in the box to each parameter set."""
        values = self.tied({**values, **self.fixed})
        x = np.empty((max(map(np.size, values.values())), len(self.axes)))
        for i, axis in enumerate(self.axes):
            value, chart = values[axis.name], axis.chart
            if axis.proxy:
                value = axis.proxy.of(value, values, self.units)
            x[:, i : i + 1] = chart.coordinate(np.minimum(np.maximum(value, chart.low), chart.high))
        return np.asarray(np.minimum(np.maximum(x, self.lower), self.upper))

    def admits(self, values: Values) -> Any:
        """Whether each set meets the model's conditions, which a box cannot express."""
        admitted: Any = True
        for holds in self.model.conditions.values():
            admitted = admitted & holds(values)
        return admitted

    def wrap(self, x: Array) -> Array:
        """The same points with each unbounded angle brought within half a period of 0."""
        x = x.copy()
        for i, axis in enumerate(self.axes):
            if (period := axis.searched.period) and not any(axis.bounded):
                x[:, i] -= period * np.round(x[:, i] / period)
        return x


def _bounded_axis(parameter: Parameter, units: Units, low: float, high: float) -> Axis:
    chart = parameter.chart_in(units)
    if low < chart.limits[0] and parameter.domain is Domain.REAL:
        chart = Signed(chart.unit, -chart.high, chart.high)
    floor, ceiling = chart.limits
    if high <= floor:
        raise DataError(
            f"The bounds on {parameter.name} end at {high:g}, but {parameter.name} must be "
            f"{parameter.domain.value}. Raise the upper bound."
        )
    # A bound far beyond the usual search, such as 1e20, is no bound.
    bounded = (low > max(floor, min(chart.low, high)), high < min(ceiling, max(chart.high, low)))
    if low >= chart.high or high <= chart.low:
        bounded = (low > floor, high < ceiling)
        chart = replace(chart, low=min(chart.low, high / 1e6), high=max(chart.high, low * 1e6))
    chart = replace(
        chart, low=low if bounded[0] else chart.low, high=high if bounded[1] else chart.high
    )
    return Axis(parameter.name, parameter, chart, bounded=bounded, units=units)
