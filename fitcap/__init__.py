"""Fit population models with a changing carrying capacity K(t), without starting values."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fitcap.batch import fit_many as fit_many
    from fitcap.datasets import dataset as dataset
    from fitcap.datasets import list_datasets as list_datasets
    from fitcap.display.plots.diagrams import bifurcation_diagram as bifurcation_diagram
    from fitcap.display.plots.diagrams import phase_plane as phase_plane
    from fitcap.emcee_bridge.target import Target as Target
    from fitcap.errors import DataError as DataError
    from fitcap.errors import DiskError as DiskError
    from fitcap.errors import FitcapError as FitcapError
    from fitcap.errors import FitError as FitError
    from fitcap.likelihoods.base import Likelihood as Likelihood
    from fitcap.likelihoods.independent import Gaussian as Gaussian
    from fitcap.models.base import Model as Model
    from fitcap.models.core.noises import register_noise as register_noise
    from fitcap.models.custom import model_from_capacity as model_from_capacity
    from fitcap.models.custom import model_from_curve as model_from_curve
    from fitcap.models.custom import model_from_rates as model_from_rates
    from fitcap.models.registry import get_model as get_model
    from fitcap.models.registry import list_models as list_models
    from fitcap.reading import read as read
    from fitcap.reading import read_all as read_all
    from fitcap.reading import read_each as read_each
    from fitcap.results.backtesting import Backtest as Backtest
    from fitcap.results.backtesting import backtest as backtest
    from fitcap.results.bootstrap import Bootstrap as Bootstrap
    from fitcap.results.comparing import compare as compare
    from fitcap.results.comparison import Comparison as Comparison
    from fitcap.results.difference import Difference as Difference
    from fitcap.results.fit import Fit as Fit
    from fitcap.results.fitting import fit as fit
    from fitcap.results.fitting import load as load
    from fitcap.results.fitting import retrospective as retrospective
    from fitcap.results.fitting import starting_values as starting_values
    from fitcap.results.implied import implied_capacity as implied_capacity
    from fitcap.results.implied import plot_implied_capacity as plot_implied_capacity
    from fitcap.results.posterior import Posterior as Posterior
    from fitcap.results.recovering import Recovery as Recovery
    from fitcap.results.recovering import recovery as recovery
    from fitcap.results.retrospection import Retrospective as Retrospective
    from fitcap.results.together import JointFit as JointFit
    from fitcap.results.together import fit_together as fit_together
    from fitcap.series import Series as Series
    from fitcap.theory import RateSystem as RateSystem
    from fitcap.theory import basener_ross_model as basener_ross_model
    from fitcap.theory import bifurcation_points as bifurcation_points
    from fitcap.theory import lyapunov_exponent as lyapunov_exponent
    from fitcap.uncertainty.diagnostics import Caution as Caution

__version__ = "0.2.0"

# Names load on first use, so that `fitcap --help` does not wait for numpy, lmfit or numba.
_HOMES = {
    "Backtest": "results.backtesting",
    "backtest": "results.backtesting",
    "Comparison": "results.comparison",
    "compare": "results.comparing",
    "implied_capacity": "results.implied",
    "fit": "results.fitting",
    "starting_values": "results.fitting",
    "fit_many": "batch",
    "fit_together": "results.together",
    "JointFit": "results.together",
    "Difference": "results.difference",
    "Fit": "results.fit",
    "Caution": "uncertainty.diagnostics",
    "DataError": "errors",
    "DiskError": "errors",
    "FitError": "errors",
    "FitcapError": "errors",
    "Likelihood": "likelihoods.base",
    "Gaussian": "likelihoods.independent",
    "register_noise": "models.core.noises",
    "Retrospective": "results.retrospection",
    "retrospective": "results.fitting",
    "Recovery": "results.recovering",
    "recovery": "results.recovering",
    "Target": "emcee_bridge.target",
    "Model": "models.base",
    "Posterior": "results.posterior",
    "Bootstrap": "results.bootstrap",
    "load": "results.fitting",
    "Series": "series",
    "get_model": "models.registry",
    "list_models": "models.registry",
    "model_from_capacity": "models.custom",
    "model_from_curve": "models.custom",
    "model_from_rates": "models.custom",
    "dataset": "datasets",
    "list_datasets": "datasets",
    "read": "reading",
    "read_all": "reading",
    "read_each": "reading",
    "bifurcation_diagram": "display.plots.diagrams",
    "phase_plane": "display.plots.diagrams",
    "plot_implied_capacity": "results.implied",
    "RateSystem": "theory",
    "basener_ross_model": "theory",
    "bifurcation_points": "theory",
    "lyapunov_exponent": "theory",
}

__all__ = sorted(_HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'fitcap' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"fitcap.{_HOMES[name]}"), name)
        return value
