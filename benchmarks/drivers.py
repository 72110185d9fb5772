"""Does the test of a driver find a true one, and pass over one that only shares its trend?

The populations are stochastic logistics of 45 years, simulated on a fine grid by no model of
fitcap's, with r from 0.3 to 0.8, process noise and error of 4%, and K proportional to D^q, for q
from 0.6 to 1.2. D rises by a factor of 1.3 to 3.3. A rough driver departs from that trend by 20%,
for four years at a time. A smooth one departs by 10% in two slow waves, and is measured with 3%
error. A steady one is the bare trend with that error, so nothing tells the true one from the other.
`--seed 1` and `--half tuning` are what the method was developed on.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

import fitcap
from benchmarks.common import countries, parser, run_each, sample
from benchmarks.holdouts import half_of

KINDS = ("rough", "smooth", "steady")
_YEARS, _EARLIER, _FINE, _NOISE = 45, 10, 20, 0.04


class Driven(NamedTuple):
    population: fitcap.Series
    true: fitcap.Series
    unrelated: fitcap.Series
    q: float
    lag: float
    size: float  # K where the driver is 100.
    exact: np.ndarray  # The true driver, without its error.


def driven(kind: str, seed: int, index: int, *, lagged: bool = False) -> Driven:
    rng = np.random.default_rng([seed, KINDS.index(kind), index])
    years = 1970.0 + np.arange(-_EARLIER, _YEARS)
    trend = rng.uniform(0.3, 1.2) * (years - years[0]) / _YEARS
    r, q, lag = rng.uniform(0.3, 0.8), rng.uniform(0.6, 1.2), rng.uniform(1, 5) * lagged
    true, unrelated = (100 * np.exp(trend + _departures(kind, rng, years)) for _ in range(2))
    t = np.linspace(1970, years[-1], (_YEARS - 1) * _FINE + 1)
    size = 10 ** rng.uniform(2, 6)
    K = size * np.interp(t - lag, years, true / 100) ** q
    N = [K[0] * rng.uniform(0.1, 1)]
    for K_now in np.sqrt(K[1:] * K[:-1]):
        N.append(
            N[-1] * np.exp(r * (1 - N[-1] / K_now) / _FINE + rng.normal(0, _NOISE / _FINE**0.5))
        )
    seen = np.array(N[::_FINE]) * rng.lognormal(0, _NOISE, _YEARS)
    error = 0.03 * (kind != "rough")
    measured = (
        fitcap.Series(years, D * rng.lognormal(0, error, len(D))) for D in (true, unrelated)
    )
    return Driven(fitcap.Series(years[_EARLIER:], seen), *measured, q, lag, size, true)


def _departures(kind: str, rng: np.random.Generator, years: np.ndarray) -> np.ndarray:
    if kind == "steady":
        return np.zeros(len(years))
    if kind == "smooth":
        periods, phases = rng.uniform(20, 60, (2, 1)), rng.uniform(0, 2 * np.pi, (2, 1))
        return 0.1 * np.sin(2 * np.pi * years / periods + phases).sum(axis=0)
    kept, found = np.exp(-1 / 4), [rng.normal(0, 0.2)]
    for _ in years[1:]:
        found.append(kept * found[-1] + rng.normal(0, 0.2 * np.sqrt(1 - kept**2)))
    return np.array(found)


def effect(population: fitcap.Series, driver: fitcap.Series, **options) -> pd.Series:
    # The test has models of its own, so the quickest fit serves to reach it.
    series = population.with_drivers({"food": driver})
    return fitcap.fit(series, "drivers", noise="lognormal", **options).driver_effects().loc["food"]


def verdict_trial(kind: str, seed: int, index: int) -> dict:
    case = driven(kind, seed, index)
    true, unrelated = (effect(case.population, D) for D in (case.true, case.unrelated))
    return {
        "true one found": true["matters"],
        "unrelated one found": unrelated["matters"],
        "q held": true["q_low"] <= case.q <= true["q_high"],
        "share, true": true["share"],
        "share, unrelated": unrelated["share"],
    }


def interval_trial(noise: str, lagged: bool, seed: int, index: int) -> dict:
    case = driven("rough", seed, index, lagged=lagged)
    series = case.population.with_drivers({"food": case.true})
    table = fitcap.fit(series, "drivers", noise=noise, free=["lag_food"] * lagged).params
    truth = {"q_food": case.q} | ({"lag_food": case.lag} if lagged else {})
    return {
        f"{n} held": table.at[n, "low"] <= v <= table.at[n, "high"] for n, v in truth.items()
    } | {f"{n} width": table.at[n, "high"] - table.at[n, "low"] for n in truth}


def default_trial(kind: str, seed: int, index: int) -> dict:
    case = driven(kind, seed, index)
    fit = fitcap.fit(case.population.with_drivers({"food": case.unrelated}))
    weights, t = fit.comparison.weights, fit.series.t[[9, 24, 40]]
    band, K = fit.capacity(t), case.size * (np.interp(t, case.true.t, case.exact) / 100) ** case.q
    return {
        "weight on drivers": sum(w for n, w in weights.items() if fitcap.get_model(n).needs_driver),
        "one is shown": fit.model.needs_driver,
        "the test's probability": fit.association.any_matters,
        "K held": np.mean((band["low"] <= K) & (K <= band["high"])),
    }


def default(args) -> None:
    """Whether an unrelated driver misleads the default."""
    for kind in KINDS:
        tasks = [(kind, args.seed, i) for i in range(args.sets // 10)]
        print(
            kind,
            pd.DataFrame(run_each(default_trial, tasks, args.jobs)).mean().round(3).to_dict(),
            flush=True,
        )


def verdicts(args) -> None:
    for kind in KINDS:
        rows = run_each(verdict_trial, [(kind, args.seed, i) for i in range(args.sets)], args.jobs)
        print(f"{kind:8}", pd.DataFrame(rows).mean().round(3).to_dict(), flush=True)


def intervals(args) -> None:
    for noise in args.noises:
        for lagged in (False, True):
            tasks = [(noise, lagged, args.seed, i) for i in range(args.sets)]
            rows = pd.DataFrame(run_each(interval_trial, tasks, args.jobs))
            found = (
                rows.filter(like="held").mean().to_dict()
                | rows.filter(like="width").median().to_dict()
            )
            print(f"{noise:8}", pd.Series(found).round(3).to_dict(), flush=True)


def food_indices() -> dict[str, tuple[fitcap.Series, fitcap.Series]]:
    """Each country's population and its food index, where that has at least 30 years."""
    food = fitcap.read_all(sample("API_AG.PRD.FOOD.XD*.csv"), by="Country Code")
    return {
        code: (series, food[code])
        for code, series in countries().items()
        if code in food and len(food[code]) >= 30
    }


def placebo_trial(population: fitcap.Series, own: fitcap.Series, other: fitcap.Series) -> dict:
    return {
        "own index": effect(population, own)["matters"],
        "another's": effect(population, other)["matters"],
    }


def placebo(args) -> None:
    pairs = list(food_indices().values())
    if args.half != "all":
        pairs = half_of(pairs, args.half)
    order = np.random.default_rng(args.seed).permutation(len(pairs))
    tasks = [(*pairs[i], pairs[j][1]) for i, j in zip(order, np.roll(order, 1), strict=True)]
    rows = pd.DataFrame(run_each(placebo_trial, tasks, args.jobs))
    print(f"{len(rows)} countries", rows.mean().round(3).to_dict(), flush=True)


STUDIES = {study.__name__: study for study in (verdicts, default, intervals, placebo)}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("studies", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    options.add_argument("--sets", type=int, default=200)
    options.add_argument("--noises", nargs="+", default=["auto", "process"])
    options.add_argument("--half", choices=["all", "test", "tuning"], default="all")
    args = options.parse_args()
    for name in args.studies:
        STUDIES[name](args)


if __name__ == "__main__":
    main()
