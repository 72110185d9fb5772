"""Whether a refit at each limit of each parameter loses as much as the F test allows.

The refit holds the parameter and searches anew for the rest, so it shares nothing with the walk
along the profile. Only independent errors are tried, since only they have an exact allowance.
"""

from collections import Counter

import numpy as np
from scipy import stats

import fitcap
from benchmarks.common import countries, parser, run_each, sample

NOISES = ("normal", "lognormal")
FOOD_MODELS = ("food-linear", "food-power", "food-saturating")
#: How far a loss may be from the allowance, as a share of it. A tenth moves a limit by 5%.
CLOSE = 0.1


def losses(series: fitcap.Series, model: str, noise: str) -> dict[str, float]:
    """For each limit that the data set, the deviance that a refit loses there, in allowances."""
    fit = fitcap.fit(series, model, noise=noise)
    free = fit.params.query("status in ('ok', 'open')")
    count, freedom = len(fit.series), len(fit.series) - len(free)
    allowance = count * np.log1p(stats.f(1, freedom).ppf(0.95) / freedom)
    found = {}
    for (name, side), end in free[["low", "high"]].stack().items():
        if 0 < abs(end) < np.inf:
            refit = fitcap.fit(series, model, noise=noise, fixed={name: end})
            found[f"{name} {side}"] = 2 * (fit.loglik - refit.loglik) / allowance
    return found


def with_food(population: dict[str, fitcap.Series], every: int) -> dict[str, fitcap.Series]:
    """The shipped series, whole and to 2000; and some countries with the World Bank's index."""
    found = {}
    for place in ("world", "india", "china", "japan"):
        series = fitcap.dataset(f"{place}_population_food")
        found |= {place: series, f"{place} to 2000": series.between(until=2000)}
    food = fitcap.read_each(sample("API_AG.PRD.FOOD.XD_DS2_en_csv_v2*.csv"), by="Country Code")
    codes = [c for c in population if isinstance(food.get(c), fitcap.Series) and len(food[c]) > 50]
    return found | {code: population[code].with_driver(food[code]) for code in codes[::every]}


def report(model: str, named: dict[str, fitcap.Series], jobs: int) -> None:
    cases = [(name, noise) for name in named for noise in NOISES]
    results = run_each(losses, [(named[name], model, noise) for name, noise in cases], jobs)
    found = {
        f"{name}, {noise}, {limit}": loss
        for (name, noise), each in zip(cases, results, strict=True)
        for limit, loss in each.items()
    }
    missed = {case: loss for case, loss in found.items() if not abs(loss - 1) <= CLOSE}
    kinds = Counter("narrow" if loss < 1 else "wide" for loss in missed.values())
    print(
        f"{model}, {len(named)} series: {len(found) - len(missed)} of {len(found)} limits agree; "
        f"{kinds['narrow']} are too narrow and {kinds['wide']} too wide. "
        f"Losses run from {min(found.values()):.3f} to {max(found.values()):.3f} allowances."
    )
    for case in sorted(missed, key=missed.get)[:20]:
        print(f"  {case}: {missed[case]:.3f}")


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--models", nargs="+", default=["logistic", *FOOD_MODELS])
    options.add_argument("--every", type=int, default=1, help="take one country in so many")
    args, population = options.parse_args(), countries()
    for model in args.models:
        if fitcap.get_model(model).needs_driver:
            report(model, with_food(population, args.every), args.jobs)
        else:
            report(model, dict([*population.items()][:: args.every]), args.jobs)


if __name__ == "__main__":
    main()
