"""From a noise's name to the likelihood of one problem, and the noises that a series admits."""

from fitcap.errors import DataError
from fitcap.likelihoods.base import Likelihood, are_counts
from fitcap.likelihoods.curve import CurveLikelihood
from fitcap.likelihoods.independent import Lognormal
from fitcap.likelihoods.joint import WithCapacity
from fitcap.likelihoods.problem import Problem
from fitcap.likelihoods.process import ErrorAlone
from fitcap.models.core.noises import likelihood_named
from fitcap.series import Series


def bind(noise: str, problem: Problem) -> Likelihood:
    """The likelihood of the problem under the named noise."""
    kind: type[Likelihood] = likelihood_named(noise).suited_to(problem.model)
    if subject := _needs_a_filter(problem.series):
        if problem.model.any_dynamics(problem.frame) is None:
            raise DataError(
                f"{problem.model.name} has no rates, which the filter of {subject} needs. Use "
                "another model, such as one from model_from_rates or model_from_capacity."
            )
        if not (kind.has_state or kind is Lognormal):
            raise DataError(
                f"{noise} noise describes a single series with one kind of error. With {subject}, "
                "errors are in proportion to the readings: use the noise auto, lognormal, process, "
                "process-drift or process-shocks."
            )
        kind = kind if kind.has_state else ErrorAlone
    likelihood = kind(problem)
    if isinstance(likelihood, CurveLikelihood) and problem.series.capacity is not None:
        return WithCapacity(likelihood, problem.series.capacity)
    return likelihood


def _needs_a_filter(series: Series) -> str:
    """What the series has that only the filter can take, in words; or "" if nothing."""
    if series.surveys is not None:
        return "several surveys"
    return "partly known errors" if series.lacks_some_errors else ""


def admitted_noises(problem: Problem) -> list[str]:
    """The candidates for ``noise="auto"`` with a named model, simplest first."""
    series = problem.series
    if problem.model.path is not None:
        return ["process-shocks"]
    is_forced = problem.frame.removals is not None or bool(problem.model.least_lags)
    is_rough = series.early_errors.any() and problem.model.any_dynamics(problem.frame) is not None
    if is_rough and series.N.min() >= 0:  # Only the filter allows for that, and for a plague.
        return ["process-shocks"]
    if (is_forced or _needs_a_filter(series)) and series.N.min() >= 0:
        processes = ["process", "process-drift", "process-shocks"]
        return ["lognormal", *processes] if series.N.min() > 0 else processes
    if series.N.min() > 0:
        # Drift could explain a culture's whole rise, and leave the curve flat on its baseline; or
        # explain the very waves that are to be counted.
        if problem.model.is_seen_directly and not problem.model.orders:
            return ["lognormal", "normal", "ar1", "drift"]
        return ["lognormal", "normal", "ar1"]
    if are_counts(series) and series.sigma is None:
        return ["negative-binomial", "normal"]
    return ["normal"]
