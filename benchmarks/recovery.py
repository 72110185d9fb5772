"""How often a fit with no starting values reaches the optimum, for every model.

The yardstick is SciPy's least squares, started from the true parameters. Beside fitcap stands
lmfit from one rule-of-thumb start. Half of the sets have normal noise and half lognormal.
"""

import time
import warnings

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import fitcap
from benchmarks.common import parser, run_each
from benchmarks.scenarios import Scenario, scenario
from fitcap.likelihoods.options import FitOptions
from fitcap.likelihoods.problem import Problem


def draw(name: str, seed: int, index: int) -> tuple[Scenario, fitcap.Series, str]:
    rng = np.random.default_rng([seed, fitcap.list_models().index(name), index])
    while True:
        case = scenario(name, rng, int(rng.integers(20, 101)))
        noise, sigma = ("lognormal", "normal")[index % 2], rng.uniform(0.01, 0.1)
        if noise == "normal":
            sigma *= np.mean(case.curve("population", case.t))
        series = case.simulate(rng, noise=noise, sigma=sigma)
        # Noise can drive a map extinct, after which there is nothing to fit.
        if not case.model.is_map or series.N.min() > 0:
            return case, series, noise


def rule_of_thumb(problem: Problem) -> dict[str, float]:
    """Rates of 4 per span, sizes from the data's ends, times in the middle, and 1 otherwise."""
    units, N = problem.space.units, problem.series.N
    guess = {}
    for p in problem.model.parameters:
        unit = np.prod(np.array([units.size, units.time, units.driver]) ** np.array(p.dimension))
        guess[p.name] = unit * (4 if p.dimension[1] == -1 else 1)
        if p.is_instant:
            guess[p.name] = units.t0 + units.time / 2
    special = {"N0": max(N[0], 0.01 * units.size), "eps": 0.1 * units.size, "alpha": 2.0}
    special |= {"omega": 6 * np.pi / units.time, "p": units.size / units.driver}
    if "h" in guess:
        special["h"] = guess["h"] / 20
    return {name: special.get(name, value) for name, value in guess.items()}


def trial(name: str, seed: int, index: int) -> dict:
    import lmfit

    case, series, noise = draw(name, seed, index)
    problem = Problem(series, case.model, FitOptions.of(case.model))
    space, size = problem.space, series.N.max()

    def link(N):
        return np.log(np.maximum(N, 1e-300)) if noise == "lognormal" else N / size

    def residuals(values):
        curve = problem.expected({**values, **space.fixed}, 1)[0]
        return np.clip(np.nan_to_num(link(curve) - link(series.N), nan=1e6), -1e6, 1e6)

    def by_lmfit(start):
        params = lmfit.Parameters()
        for key in space.names:
            positive = case.model.parameter(key).domain.name != "REAL"
            params.add(key, 1.0, min=0 if positive else -np.inf)
        result = lmfit.minimize(
            lambda p: residuals({k: np.full((1, 1), p[k].value * start[k]) for k in space.names}),
            params,
            max_nfev=2000,
        )
        return float(result.residual @ result.residual)

    started = time.process_time()
    fit = fitcap.fit(series, name, noise=noise)
    seconds = time.process_time() - started
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        cost = float(((link(series.N - fit.residuals) - link(series.N)) ** 2).sum())
        best = (
            2
            * least_squares(
                lambda x: residuals(space.decode(x[None])),
                space.encode(case.truth)[0],
                bounds=(space.lower, space.upper),
                diff_step=1e-6,
                max_nfev=300,
            ).cost
        )
        naive = by_lmfit(rule_of_thumb(problem))
    return {
        "model": name,
        "index": index,
        "ratio": cost / best,
        "naive": naive / best,
        "seconds": seconds,
    }


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--sets", type=int, default=200, help="for each model")
    options.add_argument(
        "--models",
        nargs="+",
        default=[n for n in fitcap.list_models() if not fitcap.get_model(n).path],
    )
    args = options.parse_args()
    tasks = [(name, args.seed, i) for name in args.models for i in range(args.sets)]
    trials = pd.DataFrame(run_each(trial, tasks, args.jobs))
    reached = pd.DataFrame(
        {"fitcap": trials["ratio"] <= 1.01, "one start": trials["naive"] <= 1.01}
    )
    table = reached.groupby(trials["model"], sort=False).mean()
    table.loc["all"] = reached.mean()
    table["median ms"] = 1000 * trials.groupby("model")["seconds"].median()
    print(table.round(4).to_string())
    print(trials[~reached["fitcap"]].to_string(index=False))


if __name__ == "__main__":
    main()
