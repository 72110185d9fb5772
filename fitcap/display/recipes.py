"""Python that makes a result again, for a report that no command wrote."""

from fitcap.display.views import ComparisonView, FitView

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
    given = {"noise": fit.noise} | options.keywords
    keywords = ", ".join(f"{name}={value!r}" for name, value in given.items() if value)
    call = f"fit = fitcap.fit(series, {fit.model.name!r}, {keywords})"
    imports = ["from math import inf"] if "inf" in keywords else []
    return [*imports, *_OPENING, call, *["posterior = fit.sample()"] * sampled]


def for_comparison(comparison: ComparisonView) -> list[str]:
    """The call of `compare`."""
    best = comparison.best
    noise = best.noise if best.noise_aicc is None else "auto"
    given = [] if comparison.skipped else [repr([*comparison.weights, *comparison.failures])]
    given += [f"noise={noise!r}", *['criterion="AICc"'] * comparison.criterion.startswith("AIC")]
    given += [f"{k}={v!r}" for k, v in best.association.options.keywords.items() if v]
    return [*_OPENING, f"comparison = fitcap.compare(series, {', '.join(given)})"]
