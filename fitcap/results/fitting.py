"""The front door: fit a model, ask for its starting values alone, or load a fit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from fitcap import saving
from fitcap.estimation.beliefs import Priors, read_priors
from fitcap.likelihoods.options import Bounds, FitOptions, Fixed
from fitcap.models.base import Model
from fitcap.models.core.starts import best_estimate
from fitcap.models.registry import get_model
from fitcap.numerics.quiet import quiet
from fitcap.reading import as_series
from fitcap.results.comparing import compare
from fitcap.results.comparison import Comparison
from fitcap.results.fit import Fit, fit_model
from fitcap.results.retrospection import Retrospective, look_back
from fitcap.results.together import JointFit
from fitcap.selection.averaged import AveragedInference
from fitcap.series import Series
from fitcap.support.checks import check_level
from fitcap.support.output import Place
from fitcap.support.progress import PATIENCE, progress_bar
from fitcap.support.seeds import Seed, as_number
from fitcap.uncertainty.inference import Inference

if TYPE_CHECKING:
    from fitcap.reading.reader import Readable


def fit(
    data: Series | Readable,
    model: str | Model = "auto",
    *,
    noise: str = "auto",
    fixed: Fixed | None = None,
    free: Iterable[str] = (),
    bounds: Bounds | None = None,
    initial: Mapping[str, float] | None = None,
    priors: Priors | None = None,
    seed: Seed = None,
    progress: bool = True,
) -> Fit:
    """Fit a population model, or weigh them all. No starting values are needed.

    Args:
        data: A `Series`, the path of a file, or a pandas object.
        model: A name from `list_models`, a `Model`, or "auto" for the posterior over all
            that suit the data, as `compare` finds it.
        noise: ``normal``, ``lognormal``, ``ar1``, ``drift``, ``negative-binomial``,
            ``process``, ``process-drift``, ``process-shocks``, or "auto" to let the data choose.
        fixed: Parameters to hold, by name: each at a number, or tied to another's name.
        free: Parameters to release that the model holds by default. What is observed is
            `baseline` + `scale` N, and drivers act after a `lag`.
        bounds: (low, high) by name, with None for no bound.
        initial: One more start to try, beside those that fitcap finds itself.
        priors: What is known beforehand, by name: the central 95% as (low, high), a frozen scipy
            distribution, or a function that returns the log-density. `K` is the first K, where
            that changes. Given any, a named model's estimates are its posterior's.
        seed: For other draws from the same posterior. Without one, every call gives the same.
        progress: Whether to show a bar on a terminal, if the work takes long.

    Raises:
        DataError: If the data or an option cannot be used.
        FitError: If no curve of the model could be evaluated.
    """
    series = as_series(data)
    if is_auto(model):
        shared = FitOptions.shared(fixed, free, bounds, initial)
        return compare(
            series,
            noise=noise,
            fixed=shared.fixed | shared.tied,
            free=shared.free,
            bounds=shared.bounds,
            priors=priors,
            seed=seed,
            progress=progress,
        ).best
    chosen = get_model(model)
    options = FitOptions.of(chosen, fixed, free, bounds, initial, noise)
    with progress_bar(f"Fitting {chosen.name}", progress, after=PATIENCE):
        return fit_model(series, chosen, noise, options, read_priors(priors), as_number(seed))


def retrospective(
    series: Series | Readable,
    model: str | Model = "auto",
    *,
    noise: str = "auto",
    level: float = 0.95,
    fixed: Fixed | None = None,
    free: Iterable[str] = (),
    bounds: Bounds | None = None,
    priors: Priors | None = None,
    seed: Seed = None,
    progress: bool = True,
) -> Retrospective:
    """Refit without the latest points, and without the earliest, to see whether K(t) holds still.

    The arguments are those of `fit`; `level` is that of the bands. "auto" chooses afresh each time.
    """
    check_level(level)
    with progress_bar("Looking back", progress, after=PATIENCE):
        whole = fit(
            series,
            model,
            noise=noise,
            fixed=fixed,
            free=free,
            bounds=bounds,
            priors=priors,
            seed=seed,
            progress=False,
        )
        return look_back(whole, level)


def starting_values(series: Series | Readable, model: str | Model) -> dict[str, float]:
    """The integration-based estimate of every parameter, before any optimisation."""
    return best_estimate(get_model(model), as_series(series))


def is_auto(model: str | Model) -> bool:
    """Whether the choice of model is left to `compare`."""
    return isinstance(model, str) and model.strip().lower() == "auto"


@quiet
def load(path: Place, *, model: Model | None = None) -> Fit | JointFit:
    """What `Fit.save` or `JointFit.save` wrote. Nothing is fitted again, or run from the file.

    Args:
        path: The file.
        model: The model, if it is your own: the file holds no code.

    Raises:
        DataError: If the file is not a saved fit, is damaged, comes from a newer fitcap, or needs
            another model.
    """
    found = saving.load(path, model)
    if not isinstance(found, Inference):
        return JointFit(*found)
    if isinstance(found, AveragedInference) and found.is_comparison:
        return Comparison(found).best
    return Fit(found)
