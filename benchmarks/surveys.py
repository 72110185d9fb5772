"""Several surveys of one stock: against other packages, on simulated stocks, and their cost.

The stocks are stochastic logistics of 45 years, simulated on a fine grid by no model of fitcap's.
They start unfished, with r from 0.2 to 0.6 and process noise of 2% to 6%. The rate of harvest
climbs to 1.2 to 1.8 times the best, and then falls to 0.4 to 0.9 times. Three surveys begin 8 to 25
years after the catch did, with scales of their own and errors of 10% to 30%; one is biennial.
"""

import time
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import fitcap
from benchmarks.common import parser, run_each, sample

_YEARS, _FINE = 45, 20
YIELD, STOCK = "maximum_sustainable_yield", "population_over_capacity"


class Stock(NamedTuple):
    surveys: dict[str, fitcap.Series]
    catch: fitcap.Series
    errors: dict[str, float]
    truth: dict[str, float]

    def series(self, *names: str) -> fitcap.Series:
        chosen = {name: self.surveys[name] for name in names or self.surveys}
        return fitcap.Series.from_surveys(chosen).with_removals(self.catch)


def stock(seed: int, index: int, count: int = 3) -> Stock:
    rng = np.random.default_rng([seed, index])
    r, K, process = rng.uniform(0.2, 0.6), 10 ** rng.uniform(3, 6), rng.uniform(0.02, 0.06)
    turn, peak, later = rng.integers(22, 32), rng.uniform(1.2, 1.8), rng.uniform(0.4, 0.9)
    rates = r / 2 * np.interp(np.arange(_YEARS), [0, turn, turn + 6], [0.05, peak, later])
    N, catch = [K], []
    for rate in rates * rng.lognormal(0, 0.1, _YEARS):
        catch.append((1 - np.exp(-rate)) * (size := N[-1]))
        for _ in range(_FINE):
            size += (r * size * (1 - size / K) - catch[-1]) / _FINE
            size *= rng.lognormal(0, process / _FINE**0.5)
        N.append(size)
    t, N, surveys, errors = 1970.0 + np.arange(_YEARS), np.array(N[:-1]), {}, {}
    for i in range(count):
        seen, error = slice(rng.integers(8, 26), None, 1 + (i % 3 == 2)), rng.uniform(0.1, 0.3)
        readings = 10 ** rng.uniform(-4, 0) * N[seen] * rng.lognormal(0, error, len(N[seen]))
        surveys[f"s{i}"], errors[f"s{i}"] = fitcap.Series(t[seen], readings), error
    truth = {"K": K, YIELD: r * K / 4, STOCK: N[-1] / K}
    return Stock(surveys, fitcap.Series(t, catch), errors, truth)


def estimates(fit: fitcap.Fit) -> pd.DataFrame:
    K = fit.capacity(fit.series.t[-1:]).set_axis(["K"])
    return pd.concat([K, fit.landmarks.loc[[YIELD, STOCK], K.columns]])


def trial(model: str, seed: int, index: int) -> dict:
    world = stock(seed, index)
    best = min(world.surveys, key=lambda name: world.errors[name] ** 2 / len(world.surveys[name]))
    options = {} if model == "auto" else {"fixed": {"N0": "K"}, "noise": "process"}
    fit, one = (fitcap.fit(world.series(*names), model, **options) for names in ((), (best,)))
    together, alone = estimates(fit), estimates(one)
    with np.errstate(divide="ignore", invalid="ignore"):
        width, wider = (np.log(each["high"] / each["low"]) for each in (together, alone))
    narrowing = width / wider
    row = {"a conflict is claimed": any(each.code == "survey-conflict" for each in fit.warnings)}
    for name, truth in world.truth.items():
        row[f"{name} held"] = together.at[name, "low"] <= truth <= together.at[name, "high"]
        row[f"{name} open"] = np.isinf(width[name])
        row[f"{name} factor"] = np.exp(width[name])
        row[f"{name} width, over the best survey's"] = narrowing[name]
    return row


def coverage(args) -> None:
    for model, count in (("logistic", args.sets), ("auto", args.sets // 4)):
        tasks = [(model, args.seed, i) for i in range(count)]
        rows = pd.DataFrame(run_each(trial, tasks, args.jobs))
        summary = rows.median().to_dict() | rows.select_dtypes(bool).mean().to_dict()
        print(model, count, pd.Series(summary).round(3).to_string(), sep="\n", flush=True)


def cost(args) -> None:
    fitcap.fit(stock(args.seed, 0).series(), "logistic", noise="process")
    seconds = {}
    for count in (3, 30):
        started = time.process_time()
        for index in range(3):
            series = stock(args.seed, index, count).series()
            fitcap.fit(series, "logistic", noise="process", fixed={"N0": "K"})
        seconds[count] = (time.process_time() - started) / 3
    print(f"30 surveys take {seconds[30] / seconds[3]:.1f} times the {seconds[3]:.2f} s of 3")


def lognormal(mean: float, variation: float):
    return stats.lognorm(np.log1p(variation**2) ** 0.5, scale=mean / (1 + variation**2) ** 0.5)


def swordfish(*, flat_scales: bool = True) -> fitcap.Fit:
    """As in JABBA's example. Its errors are of logarithms, with 0.2 added; its scales are flat."""
    rows, surveys = pd.read_csv(sample("swordfish_south_atlantic.csv")), {}
    for name in (each[3:] for each in rows if each.startswith("se_") and each != "se_BRA_LL1"):
        seen = rows.dropna(subset=name)
        errors = seen[name] * np.hypot(seen[f"se_{name}"], 0.2)
        surveys[name] = fitcap.Series(seen["year"], seen[name], sigma=errors)
    catch = fitcap.Series(rows["year"], rows["catch"])
    priors = {
        "K": lognormal(200_000, 1),
        "N0/K": lognormal(1, 0.25),
        "r": stats.lognorm(0.37, scale=0.42),
        "process_sigma": (0.034, 0.096),  # The central 95% of its inverse gamma (4, 0.01).
    }
    priors |= {f"scale_{name}": lambda _: 0.0 for name in surveys if flat_scales}
    series = fitcap.Series.from_surveys(surveys).with_removals(catch)
    return fitcap.fit(series, "richards", noise="process", fixed={"theta": 0.188}, priors=priors)


def seals() -> fitcap.Fit:
    """As in MARSS's guide: one population that grows exponentially, with one error."""
    rows = pd.read_csv(sample("harbour_seals.csv"), index_col="Year")
    surveys = {name: fitcap.read(np.exp(rows[name].dropna())) for name in rows}
    ties = {f"sigma_{name}": "sigma_SJF" for name in rows.columns[1:]}
    series = fitcap.Series.from_surveys(surveys)
    return fitcap.fit(series, "exponential", noise="process", fixed=ties)


def peers(args) -> None:
    for flat in (True, False):
        found = estimates(swordfish(flat_scales=flat)).round(3)
        print(f"Swordfish, with {'flat' if flat else 'default'} priors on the scales\n{found}")
    albacore = fitcap.read(
        sample("polacheck.csv"), select="albacore", value="index", removals="catch"
    )
    for model in ("logistic", "auto"):
        fit = fitcap.fit(albacore, model, free=["scale"])
        table = pd.concat([estimates(fit), fit.params.loc[["r"], ["value", "low", "high"]]])
        print(f"Albacore, {model}: {fit.model.name}, {fit.noise}", table.round(3), sep="\n")
    fit = seals()
    print("Seals", fit.params.loc[["r"]], {k: v**2 for k, v in fit.noise_values.items()}, sep="\n")


STUDIES = {study.__name__: study for study in (peers, cost, coverage)}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("studies", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    options.add_argument("--sets", type=int, default=200)
    args = options.parse_args()
    for name in args.studies:
        STUDIES[name](args)


if __name__ == "__main__":
    main()
