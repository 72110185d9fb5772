"""Learn the human priors from the UN's estimates for the world's countries.

Each country is cut at one origin, and fitted under the priors so far. Its draws are then
reweighted, which costs no further fit, and the round is repeated.

- The prior on r gets the greatest marginal likelihood, by Monte Carlo EM.
- How K moves, the size of spells and shocks, and the models' weights get the least interval score,
  10 and 20 years on. The likelihood would choose them to follow the smoothing of yearly figures,
  and its forecasts are worse than the default's. Their spreads stay as they are in `FIRST`.

No year after `--until` is seen, by a fit or by a score.
"""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

import fitcap
from benchmarks.common import parser, run_each, sample
from fitcap.estimation import human
from fitcap.estimation.human import HumanPriors, Pooled
from fitcap.series.scenario import AS_KNOWN

WORLD = 900
HORIZONS = np.array([10, 20])
BY_SCORE = ("roughness", "memory", "drift_sigma", "correlation_time", "shock_sigma")
SIZED = ("shock_sigma", "drift_sigma", "roughness")
FIRST = HumanPriors(
    "",
    {
        "r": Pooled(0.04, 0, 0.2),
        "shock_sigma": Pooled(0.01, 0, 1.0),
        "roughness": Pooled(0.01, 0, 0.3),
        "memory": Pooled(30, 0, 0.3),
        "drift_sigma": Pooled(0.003, 0, 0.6),
        "correlation_time": Pooled(4, 0, 0.3),
    },
    {"free-capacity": 20.0, "logistic": 3.0, "exponential": 3.0},
)
_LONGEST_STEP = 0.4  # Of a logarithm in one round: any further, and few draws would count.
_SIZE_RANGE = 4.0  # A step in a power is shorter by this, the usual range of ln N about its middle.


def nations() -> dict[int, fitcap.Series]:
    """Each country's population on 1 January, from 1950 to 2023, by its code."""
    rows = pd.read_csv(sample("wpp2024_vital.csv")).groupby("m49")
    return {
        code: fitcap.Series(part["year"], part["pop_jan1"], name=part["name"].iloc[0])
        for code, part in rows
    }


class Case(NamedTuple):
    """One fit's draws: their weights, models, logarithms of parameters, and errors of forecast."""

    size: float
    weights: np.ndarray
    models: np.ndarray
    logs: pd.DataFrame
    errors: np.ndarray

    def log_prior(self, priors: HumanPriors) -> np.ndarray:
        total = np.log([*priors.weights.values()])[self.models]
        for name, each in priors.parameters.items():
            scores = (self.logs[name].to_numpy() - np.log(each.median_at(self.size))) / each.sigma
            total = total + np.nan_to_num(-(scores**2) / 2 - np.log(each.sigma))
        return total


def case(series: fitcap.Series, origin: int, priors: HumanPriors) -> Case:
    past, t = series.between(until=origin), origin + HORIZONS
    draws, logs = fitcap.fit(past, priors=priors).inference.draws, []
    for likelihood, sets, *_ in draws.strata:
        values = likelihood.space.decode(sets.x)
        logs.append(pd.DataFrame({n: values[n].ravel() for n in priors.parameters if n in values}))
    N = draws.gather(
        lambda s: s.likelihood.project(s.frame_from_start(t, AS_KNOWN), s.sets, len(s.sets.x))
    )
    models = draws.gather(lambda each: [*priors.weights].index(each.model.name))
    errors = np.nan_to_num(np.log(N / np.interp(t, series.t, series.N)))
    logs = np.log(pd.concat(logs).reindex(columns=[*priors.parameters]))
    return Case(past.N[-1], draws.weights, models, logs, errors)


class Round:
    """The cases as they were drawn under some priors, to be reweighted to others."""

    def __init__(self, cases: list[Case], priors: HumanPriors) -> None:
        self.cases, self._drawn = cases, [each.log_prior(priors) for each in cases]
        self._orders = [each.errors.argsort(axis=0).T for each in cases]

    def weights(self, priors: HumanPriors) -> list[np.ndarray]:
        pairs = zip(self.cases, self._drawn, strict=True)
        found = [each.weights * np.exp(each.log_prior(priors) - drawn) for each, drawn in pairs]
        return [each / each.sum() for each in found]

    def score(self, priors: HumanPriors) -> float:
        """The mean score of 90% intervals, for each year of the horizon."""
        scores = []
        for each, orders, weights in zip(
            self.cases, self._orders, self.weights(priors), strict=True
        ):
            for errors, order, years in zip(each.errors.T, orders, HORIZONS, strict=True):
                low, high = np.interp([0.05, 0.95], weights[order].cumsum(), errors[order])
                scores.append((high - low + 20 * (max(low, 0) + max(-high, 0))) / years)
        return float(np.mean(scores))

    def likelier(self, priors: HumanPriors) -> HumanPriors:
        """One step of EM for r."""
        pairs = [*zip(self.weights(priors), self.cases, strict=True)]
        mean, square = (np.mean([w @ each.logs["r"] ** p for w, each in pairs]) for p in (1, 2))
        r = Pooled(np.exp(mean), 0.0, np.sqrt(square - mean**2))
        return priors._replace(parameters={**priors.parameters, "r": r})

    def sharper(self, priors: HumanPriors, longest: float) -> HumanPriors:
        """One step towards the least score."""
        sized = [name for name in BY_SCORE if name in SIZED]
        first, *rivals = priors.weights

        def moved(x: np.ndarray) -> HumanPriors:
            steps, found = iter(x), {**priors.parameters}
            for name in BY_SCORE:
                found[name] = found[name]._replace(median=found[name].median * np.exp(next(steps)))
            for name in sized:
                found[name] = found[name]._replace(
                    power=found[name].power + next(steps) / _SIZE_RANGE
                )
            weights = {name: priors.weights[name] * np.exp(next(steps)) for name in rivals}
            return priors._replace(
                parameters=found, weights={first: priors.weights[first], **weights}
            )

        size = len(BY_SCORE) + len(sized) + len(rivals)
        found = optimize.minimize(
            lambda x: np.log(self.score(moved(x))),
            np.zeros(size),
            method="L-BFGS-B",
            bounds=[(-longest, longest)] * size,
            options={"eps": 0.02, "maxfun": 12 * size},
        )
        return moved(found.x)


def learn(until: int, rounds: int, jobs: int) -> HumanPriors:
    every = [series for code, series in nations().items() if code != WORLD]
    origins, priors = range(until - HORIZONS[-1], 1969, -5), FIRST
    for turn in range(rounds):
        tasks = [
            (each.between(until=until), origins[(i + turn) % len(origins)], priors)
            for i, each in enumerate(every)
        ]
        drawn = Round(run_each(case, tasks, jobs), priors)
        # A few wars decide each round's score, so steps shorten, as in stochastic approximation.
        before = drawn.score(priors)
        priors = drawn.sharper(drawn.likelier(priors), _LONGEST_STEP / (turn + 1))
        print(f"Score from {before:.4f} to {drawn.score(priors):.4f}", as_json(priors), flush=True)
    source = f"{len(every)} countries, 1950 to {until} (UN, World Population Prospects 2024)"
    return priors._replace(source=source)


def as_json(priors: HumanPriors) -> str:
    rounded = json.loads(
        json.dumps(priors._asdict()), parse_float=lambda x: float(f"{float(x):.3g}")
    )
    return json.dumps(rounded).replace('], "', '],\n  "').replace(', "weights', ',\n "weights')


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--until", type=int, default=2023)
    options.add_argument("--rounds", type=int, default=3)
    options.add_argument("--output", type=Path, default=Path(human.__file__).with_suffix(".json"))
    args = options.parse_args()
    args.output.write_text(as_json(learn(args.until, args.rounds, args.jobs)) + "\n")


if __name__ == "__main__":
    main()
