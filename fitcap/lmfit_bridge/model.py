"""A model as lmfit sees it."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any, Protocol

import lmfit
import numpy as np
from numpy.typing import ArrayLike

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.series import Series

#: The key in a parameter's `user_data` of the time that it refers to.
T0 = "t0"


class Bridged(Protocol):
    """All that the bridge asks of a model. It must be picklable.

    Attributes:
        hints: For each parameter, in order, the keywords of lmfit's `set_param_hint`.
    """

    name: str
    hints: dict[str, dict[str, float]]

    def population(self, t: Array, t0: float, values: Mapping[str, float]) -> Array: ...

    def guess(self, series: Series, t0: float) -> dict[str, float]: ...


class _Population:
    """N(t) with the signature that lmfit reads. Unlike a closure, it can be pickled."""

    def __init__(self, model: Bridged, t0: float) -> None:
        self._model, self.t0, self.__name__ = model, t0, "population"
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        arguments = [inspect.Parameter(name, kind) for name in ("t", *model.hints)]
        self.__signature__ = inspect.Signature(arguments)

    def __call__(self, t: ArrayLike, t0: float | None = None, **params: float) -> Array:
        times, t0 = np.ravel(t).astype(np.float64), self.t0 if t0 is None else t0
        return self._model.population(times, t0, params).reshape(np.shape(t))


class LmfitModel(lmfit.Model):  # type: ignore[misc]
    """N(t) as an `lmfit.Model` with the independent variable `t`.

    N0 means nothing without its time, so parameters carry `t0` in their `user_data`, and results
    and copies with them. The model's own `t0`, the latest guess's, serves those that carry none.
    """

    def __init__(self, model: Bridged, t0: float | None, prefix: str = "") -> None:
        if not f"{prefix}N0".isidentifier():
            raise DataError(f"prefix is {prefix!r}. Give the start of a name, such as 'first_'.")
        self._model, self._t0_is_given = model, t0 is not None
        population = _Population(model, t0 or 0.0)
        super().__init__(population, independent_vars=["t"], prefix=prefix, name=model.name)
        for name, hints in model.hints.items():
            if hints:
                self.set_param_hint(name, **hints)

    @property
    def t0(self) -> float:
        """The time of N0, for parameters that carry none."""
        return float(self.func.t0)

    @t0.setter
    def t0(self, value: float) -> None:
        self.func.t0 = value

    def guess(self, data: ArrayLike, t: ArrayLike | None = None, **kwargs: Any) -> lmfit.Parameters:
        """Parameters from the integration-based estimator. `x` may stand for `t`, as in lmfit."""
        series = Series(kwargs.pop("x") if t is None else t, data)
        t0 = self.t0 if self._t0_is_given else float(series.t[0])
        values, self.t0 = self._model.guess(series, t0), t0
        return self._dated(self.make_params(**(values | kwargs)))

    def fit(
        self, data: ArrayLike, params: lmfit.Parameters | None = None, *args: Any, **kwargs: Any
    ) -> lmfit.model.ModelResult:
        """As lmfit's. The result keeps its `t0`, whatever is guessed later."""
        return super().fit(
            data,
            self._dated(self.make_params() if params is None else params.copy()),
            *args,
            **kwargs,
        )

    def eval(self, params: Any = None, **kwargs: Any) -> Any:
        """As lmfit's, from the time that the parameters refer to."""
        t0 = kwargs.pop("t0", self._t0_of(params or {}))
        return self.func(**self.make_funcargs(params, kwargs), t0=t0)

    def _t0_of(self, params: Mapping[str, lmfit.Parameter]) -> float:
        notes = (params[name].user_data for name in self.param_names if name in params)
        return next((note[T0] for note in notes if isinstance(note, dict) and T0 in note), self.t0)

    def _dated(self, params: lmfit.Parameters) -> lmfit.Parameters:
        t0 = self._t0_of(params)
        for name in {*self.param_names} & {*params}:
            if params[name].user_data is None:
                params[name].user_data = {T0: t0}
        return params
