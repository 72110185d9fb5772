"""A paragraph for the methods section of a paper."""

from __future__ import annotations

from fitcap import __version__
from fitcap.display.document import Section
from fitcap.display.text.findings import posterior_of
from fitcap.display.views import FitView, JointView
from fitcap.display.wording import counted, percent
from fitcap.selection.averaged import AveragedInference
from fitcap.series.base import SPREAD
from fitcap.support.digits import number
from fitcap.uncertainty.diagnostics import listed

_HEADING = "For a methods section"
_IMPLIED = "The carrying capacity K is implied by the model, and was not measured."


def of_fit(fit: FitView, level: float) -> Section:
    """What was done to get this fit."""
    series, comparison, intervals = fit.series, fit.comparison, f"Intervals are {percent(level)}"
    points = counted(len(series), "observation")
    sentences = [f"We analysed {points}, from {series.span}, with fitcap {__version__}."]
    if posterior := posterior_of(fit):
        sentences += _of_posterior(fit, posterior, level)
    elif fit.is_joint:
        sentences.append(f"We fitted {_model(fit)} to this and other series together. {intervals}.")
    else:
        how = "penalised maximum likelihood" if fit.model.path else "maximum likelihood"
        choice = " The noise was chosen by AICc." * (len(fit.noise_aicc or ()) > 1)
        band = ", and K(t) has that of its posterior" * (fit.model.path == "capacity")
        sentences.append(
            f"We fitted {_model(fit)} by {how}.{choice} {intervals} profile-likelihood "
            f"intervals that assume this model{band}."
        )
    sentences += _circumstances(fit)
    if (comparison is not None or fit.model.needs_driver) and fit.association.effects:
        sentences.append(
            f"We tested {listed([*fit.association.effects], 'and')} by marginal likelihood against "
            "a capacity that follows a smooth random path."
        )
    is_implied = series.capacity is None and fit.model.capacity_kind != "none"
    return Section(_HEADING, [" ".join(sentences + [_IMPLIED] * is_implied)])


def _of_posterior(fit: FitView, posterior: AveragedInference, level: float) -> list[str]:
    own = [*map(str, posterior.lineup.priors.own.values())]
    priors = f"our priors on {listed(own, 'and')} and otherwise " if own else ""
    human = posterior.lineup.priors.human
    priors += "fitcap's " + (f"human priors, from {human.source}" if human else "default priors")
    opening = f"We sampled the posterior of {_model(fit)} under {priors}."
    if fit.comparison is not None:
        models = counted(len(fit.comparison.weights), "population model")
        opening = (
            f"We weighed {models} by marginal likelihood, under {priors}. N, K and forecasts "
            f"average over them, and parameters are those of {_model(fit)}."
        )
    return [
        opening,
        f"Intervals are {percent(level)} central intervals, from adaptive importance sampling with "
        f"an effective sample size of {number(posterior.draws.ess, 2)}.",
    ]


def of_joint(joint: JointView, level: float) -> Section:
    """What was done to get this joint fit."""
    first, roles = next(iter(joint.fits.values())), joint.roles
    sentences = [
        f"We fitted {_model(first)} to {len(joint.fits)} series together by maximum likelihood, "
        f"with fitcap {__version__}."
    ]
    if shared := [name for name, role in roles.items() if role == "shared"]:
        sentences.append(f"The series shared {listed(shared, 'and')}.")
    if random := [f"{name} ({role})" for name, role in roles.items() if role != "shared"]:
        correlated = "" if joint.correlations is None else ", with correlations,"
        sentences.append(
            f"Random effects on {listed(random, 'and')}{correlated} were integrated out by "
            "Laplace's approximation."
        )
    if covariates := [*map(str, joint.covariates)]:
        sentences.append(f"The centre of ln K was linear in terms for {listed(covariates, 'and')}.")
    sentences.append(
        f"The {percent(level)} intervals are from the profile likelihood for common parameters, "
        "and from randomised maximum likelihood for each series' own."
    )
    return Section(_HEADING, [" ".join(sentences + _circumstances(first))])


def _model(fit: FitView) -> str:
    model, summary = fit.model, fit.likelihood.summary
    return f"the {model.name} model ({model.equation}) with {fit.noise} noise ({summary})"


def _circumstances(fit: FitView) -> list[str]:
    problem, sentences = fit.likelihood.problem, []
    if fit.series.early_errors.any() and fit.likelihood.has_state and fit.series.sigma is None:
        most = f"{fit.series.early_errors.max():.0%}"
        sentences.append(f"The sparse early estimates were taken to have errors of up to {most}.")
    if problem.frame.removals is not None and fit.series.migration is not None:
        sentences.append("Net migration was taken as known, and K as acting on natural growth.")
    elif problem.frame.removals is not None:
        how = "spread evenly to the next" if fit.series.timing == SPREAD else "taken at once"
        sentences.append(f"Known removals were taken as exact, each {how}.")
    if surveys := fit.series.surveys:
        sentences.append(
            f"Each of {len(surveys.names)} surveys read its own scale times N, with a lognormal "
            "error whose variance was estimated, beyond any that was known."
        )
    elif not fit.model.is_seen_directly:
        names = [parameter.name for parameter in fit.model.added]
        seen = "baseline + " * ("baseline" in names) + "scale " * ("scale" in names)
        sentences.append(f"What was observed was taken to be {seen}N.")
    held = [f"{name} = {value:g}" for name, value in problem.options.fixed.items()]
    if held := held + [f"{name} = {other}" for name, other in problem.options.tied.items()]:
        sentences.append(f"We held {listed(held, 'and')}.")
    bounds = problem.options.bounds.items()
    if limits := [f"{name} from {low:g} to {high:g}" for name, (low, high) in bounds]:
        sentences.append(f"We bounded {listed(limits, 'and')}.")
    return sentences
