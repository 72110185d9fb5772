"""What is shown of each kind of result. The results lie above this package, and offer these."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Protocol, TypeGuard

import pandas as pd
from numpy.typing import ArrayLike

from fitcap._types import Array
from fitcap.likelihoods.base import Likelihood
from fitcap.models.base import Model
from fitcap.selection.association import Association
from fitcap.series import Series
from fitcap.series.scenario import Drivers, Plan
from fitcap.uncertainty.diagnostics import Caution
from fitcap.uncertainty.inference import Inference

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class CurveMethod(Protocol):
    """A method that gives `value`, `low` and `high` by time."""

    def __call__(
        self,
        t: ArrayLike | None = None,
        level: float = 0.95,
        *,
        driver: Drivers = None,
        removals: Plan = None,
    ) -> pd.DataFrame: ...


class ForecastMethod(Protocol):
    """The same for a new observation, or else for the true N."""

    def __call__(
        self,
        t: ArrayLike | None = None,
        level: float = 0.95,
        *,
        driver: Drivers = None,
        removals: Plan = None,
        observed: bool = True,
    ) -> pd.DataFrame: ...


class PeakView(Protocol):
    """A `Peak`."""

    @property
    def probability(self) -> float: ...
    @property
    def table(self) -> pd.DataFrame: ...
    @property
    def verdict(self) -> str: ...


class EstimatesView(Protocol):
    """Parameters and curves with their intervals, however these were found."""

    @property
    def inference(self) -> Inference: ...

    @property
    def population(self) -> CurveMethod: ...
    @property
    def capacity(self) -> CurveMethod: ...
    @property
    def warnings(self) -> Sequence[Caution]: ...
    def intervals(self, level: float = 0.95) -> pd.DataFrame: ...
    def peak(
        self, until: float, level: float = 0.95, *, driver: Drivers = None, removals: Plan = None
    ) -> PeakView: ...


class FitView(EstimatesView, Protocol):
    """A `Fit`."""

    model: Model
    noise: str
    likelihood: Likelihood
    series: Series
    t0: float
    is_joint: bool

    def status(self, *, level: float = ...) -> pd.DataFrame: ...
    def plot_status(self) -> Figure: ...
    def harvest_options(
        self, *, t: float | None, level: float, threshold: float | None, driver: Drivers
    ) -> pd.DataFrame: ...
    @property
    def noise_aicc(self) -> dict[str, float] | None: ...
    @property
    def comparison(self) -> ComparisonView | None: ...
    @property
    def noise_values(self) -> Mapping[str, float]: ...
    @property
    def landmarks(self) -> pd.DataFrame: ...
    @property
    def combinations(self) -> pd.DataFrame: ...
    @property
    def alternatives(self) -> Sequence[Mapping[str, float]]: ...
    @property
    def loglik(self) -> float: ...
    @property
    def aicc(self) -> float: ...
    @property
    def bic(self) -> float: ...
    @property
    def standardised_residuals(self) -> Array: ...
    @property
    def predict(self) -> ForecastMethod: ...
    def rate(self, t: ArrayLike | None = None, level: float = 0.95) -> pd.DataFrame: ...
    def capacity_status(
        self, t: ArrayLike | None = None, level: float = 0.95
    ) -> pd.Series[str]: ...
    @property
    def values(self) -> Mapping[str, float]: ...
    @property
    def association(self) -> Association: ...
    def chance_below(
        self, threshold: float, t: ArrayLike, *, driver: Drivers = None, removals: Plan = None
    ) -> pd.DataFrame: ...
    def profile(self, name: str) -> pd.DataFrame: ...


class DrawsView(EstimatesView, Protocol):
    """A `Bootstrap` or a `Posterior`."""

    @property
    def fit(self) -> FitView: ...
    @property
    def draws(self) -> pd.DataFrame: ...


class PosteriorView(DrawsView, Protocol):
    """A `Posterior`."""

    ess: float
    converged: bool

    @property
    def noise_params(self) -> pd.DataFrame: ...
    @property
    def predict(self) -> ForecastMethod: ...


def is_posterior(draws: DrawsView) -> TypeGuard[PosteriorView]:
    """Whether the draws are a posterior's, and not a bootstrap's."""
    return hasattr(draws, "ess")


class ComparisonView(Protocol):
    """A `Comparison`."""

    series: Series
    criterion: str
    weights: dict[str, float]
    failures: dict[str, str]
    skipped: dict[str, str]

    @property
    def finding(self) -> str: ...
    @property
    def fits(self) -> Mapping[str, FitView]: ...
    @property
    def best(self) -> FitView: ...
    @property
    def table(self) -> pd.DataFrame: ...
    @property
    def plausible(self) -> list[str]: ...
    @property
    def capacity_changes(self) -> bool: ...
    @property
    def probabilities(self) -> dict[str, float]: ...
    @property
    def verdict(self) -> str: ...
    @property
    def driver_matters(self) -> bool | None: ...
    @property
    def driver_verdict(self) -> str | None: ...
    def capacities(self, t: ArrayLike | None = None, *, driver: Drivers = None) -> pd.DataFrame: ...
    @property
    def capacity(self) -> CurveMethod: ...
    @property
    def predict(self) -> ForecastMethod: ...


class BacktestView(Protocol):
    """A `Backtest`."""

    @property
    def series(self) -> Series: ...
    @property
    def model(self) -> str: ...
    @property
    def level(self) -> float: ...
    @property
    def table(self) -> pd.DataFrame: ...
    @property
    def forecasts(self) -> pd.DataFrame: ...
    @property
    def notes(self) -> Sequence[str]: ...


class RetrospectiveView(Protocol):
    """A `Retrospective`."""

    @property
    def series(self) -> Series: ...
    @property
    def level(self) -> float: ...
    @property
    def table(self) -> pd.DataFrame: ...
    @property
    def capacities(self) -> Sequence[pd.DataFrame]: ...
    @property
    def holds_still(self) -> bool: ...
    @property
    def verdict(self) -> str: ...
    @property
    def notes(self) -> Sequence[str]: ...


class RecoveryView(Protocol):
    """A `Recovery`."""

    model: Model
    noise: str
    level: float
    series: Series
    subject: str | None
    table: pd.DataFrame
    estimates: pd.DataFrame
    failures: int
    is_one_of_many: bool

    @property
    def horizons(self) -> pd.DataFrame: ...


class DifferenceView(Protocol):
    """A `Difference`."""

    name: str
    among: str
    level: float
    p_value: float
    differs: bool
    kind: str
    between: tuple[str, ...]
    value: float
    low: float
    high: float
    table: pd.DataFrame
    verdict: str


class JointView(Protocol):
    """A `JointFit`."""

    model: Model
    noise: str
    roles: dict[str, str]
    covariates: pd.DataFrame
    left_out: dict[str, str]

    @property
    def fits(self) -> Mapping[str, FitView]: ...
    @property
    def values(self) -> Mapping[str, float]: ...
    @property
    def correlations(self) -> pd.DataFrame | None: ...
    @property
    def loglik(self) -> float: ...
    @property
    def aic(self) -> float: ...
    @property
    def warnings(self) -> Sequence[Caution]: ...
    def intervals(self, level: float = 0.95) -> pd.DataFrame: ...
    def estimates(self, name: str, level: float = 0.95) -> pd.DataFrame: ...
    def separately(self, name: str) -> pd.Series[float]: ...
    def centre_by(self, covariate: str, values: ArrayLike, level: float = ...) -> pd.DataFrame: ...
    def driver_effects(self, level: float = 0.95) -> pd.DataFrame: ...
