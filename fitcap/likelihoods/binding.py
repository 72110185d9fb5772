"""From a noise's name to the likelihood of one problem, and the noises that a series admits."""

from fitcap.errors import DataError
from fitcap.likelihoods.base import Likelihood, are_counts
from fitcap.likelihoods.curve import CurveLikelihood
from fitcap.likelihoods.independent import Lognormal
from fitcap.likelihoods.joint import WithCapacity
from fitcap.likelihoods.problem import Problem
from fitcap.likelihoods.process import ErrorAlone
from fitcap.noises import likelihood_named


def bind(noise: str, problem: Problem) -> Likelihood:
    """The likelihood of the problem under the named noise."""
    kind: type[Likelihood] = likelihood_named(noise).suited_to(problem.model)
    if problem.series.surveys is not None and problem.model.any_dynamics(problem.frame) is None:
        raise DataError(
            f"{problem.model.name} has no rates, which the filter of several surveys needs. Use "
            "another model, such as one from model_from_rates or model_from_capacity."
        )
    if problem.series.surveys is not None and not kind.has_state:
        if kind is not Lognormal:
            raise DataError(
                f"{noise} noise describes a single series. Surveys have errors in proportion to "
                "their readings: use the noise auto, lognormal, process, process-drift or "
                "process-shocks."
            )
        kind = ErrorAlone
    likelihood = kind(problem)
    if isinstance(likelihood, CurveLikelihood) and problem.series.capacity is not None:
        return WithCapacity(likelihood, problem.series.capacity)
    return likelihood


def admitted_noises(problem: Problem) -> list[str]:
    """The candidates for ``noise="auto"`` with a named model, simplest first."""
    series = problem.series
    if problem.model.path is not None:
        return ["process-shocks"]
    is_forced = problem.frame.removals is not None or bool(problem.model.least_lags)
    if (is_forced or series.surveys is not None) and series.N.min() >= 0:
        return ["lognormal"] * bool(series.N.min() > 0) + [
            "process",
            "process-drift",
            "process-shocks",
        ]
    if series.N.min() > 0:
        # Drift would carry a culture's rise by itself, and leave the curve on its blank.
        return ["lognormal", "normal", "ar1"] + ["drift"] * problem.model.is_seen_directly
    if are_counts(series) and series.sigma is None:
        return ["negative-binomial", "normal"]
    return ["normal"]
