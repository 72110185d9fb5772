"""Python that makes a result again, for a report that no command wrote."""

from fitcap.display.text.findings import posterior_of
from fitcap.display.views import ComparisonView, FitView

_IMPORTS = {"inf": "from math import inf", "stats.": "from scipy import stats"}
_OPENING = ["import fitcap", "", '# series = fitcap.read(...), as under "What was read"']


def for_fit(fit: FitView, sampled: bool) -> list[str]:
    """The call of `fit`, with every choice spelled out."""
    if fit.comparison is not None:
        return [
            *for_comparison(fit.comparison),
            "fit = comparison.best",
            *["posterior = fit.sample()"] * sampled,
        ]
    options = fit.likelihood.problem.options
    posterior = posterior_of(fit)
    given = {"noise": posterior.lineup.noise if posterior else fit.noise} | options.keywords
    given |= _beliefs(fit)
    keywords = ", ".join(f"{name}={value!r}" for name, value in given.items() if value)
    call = f"fit = fitcap.fit(series, {fit.model.name!r}, {keywords})"
    return [*_imports(call), *_OPENING, call, *["posterior = fit.sample()"] * sampled]


def for_comparison(comparison: ComparisonView) -> list[str]:
    """The call of `compare`."""
    best = comparison.best
    noise = "auto" if best.inference.is_noise_chosen else best.noise
    posterior = posterior_of(best)  # Its draws depend on the order of the models.
    names = [m.name for m in posterior.lineup.weights] if posterior else [*comparison.weights]
    given = [] if comparison.skipped else [repr([*dict.fromkeys([*names, *comparison.failures])])]
    given += [f"noise={noise!r}", *['criterion="AICc"'] * comparison.criterion.startswith("AIC")]
    given += [
        f"{k}={v!r}" for k, v in (best.association.options.keywords | _beliefs(best)).items() if v
    ]
    call = f"comparison = fitcap.compare(series, {', '.join(given)})"
    return [*_imports(call), *_OPENING, call]


def _beliefs(fit: FitView) -> dict[str, object]:
    posterior = posterior_of(fit)
    return {"priors": posterior and posterior.lineup.priors, "seed": fit.inference.seed}


def _imports(call: str) -> list[str]:
    return [line for word, line in _IMPORTS.items() if word in call]
