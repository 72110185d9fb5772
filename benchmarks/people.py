"""The questions that a demographer brings, on the UN's countries and on simulations.

Name the studies to run. Those that look back from 2003 use priors that saw no later year, which
`python -m benchmarks.human_priors --until 2003` wrote to `human_until_2003.json`. The form of that
script was settled with the "tuning" half of the countries in view.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

import fitcap
from benchmarks.common import parser, run_each, sample
from benchmarks.holdouts import Holdout, half_of, long_series
from benchmarks.human_priors import HORIZONS, WORLD, nations
from fitcap.estimation.human import HumanPriors

ORIGIN, LAST = 2003, 2023
EARLIER = HumanPriors.of(json.loads(Path(__file__).with_name("human_until_2003.json").read_text()))


def countries(args) -> list[tuple[int, fitcap.Series]]:
    return half_of([pair for pair in nations().items() if pair[0] != WORLD], args.half, args.most)


def judged(fit: fitcap.Fit, series: fitcap.Series, t: np.ndarray) -> list[tuple[float, float]]:
    """At each time, whether the 90% interval held, and its score."""
    table, seen = fit.predict(t, 0.9), np.interp(t, series.t, series.N)
    cases = (Holdout("", fit.series, t[[i]], seen[[i]]) for i in range(len(t)))
    return [c.judge(*table.iloc[[i], 1:].to_numpy().T) for i, c in enumerate(cases)]


def from_the_origin(series: fitcap.Series) -> dict:
    row = {"peaked": series.t[series.N.argmax()] < LAST}
    for name, priors in (("default", None), ("human", EARLIER)):
        fit = fitcap.fit(series.between(until=ORIGIN), priors=priors)
        for years, pair in zip(HORIZONS, judged(fit, series, ORIGIN + HORIZONS), strict=True):
            row[f"{name} held {years}"], row[f"{name} score {years}"] = pair
        K = fit.capacity([ORIGIN]).iloc[0]
        row[f"{name} open"], row[f"{name} within 3"] = np.isinf(K["high"]), K["high"] < 3 * K["low"]
        row[f"{name} r above 0.07"] = fit.values.get("r", 0) > 0.07
        row[f"{name} peak"] = fit.peak(LAST).probability
    return row


def forecasts(args) -> None:
    """Ten and twenty years on, with K's band and the chance of a peak."""
    tasks = [(series,) for _, series in countries(args)]
    rows = pd.DataFrame(run_each(from_the_origin, tasks, args.jobs))
    print(len(rows), "countries", rows.mean().round(3).to_string(), sep="\n")
    picks = np.random.default_rng(args.seed).integers(len(rows), size=(1000, len(rows)))
    for years in HORIZONS:
        human, default = (rows[f"{n} score {years}"].to_numpy() for n in ("human", "default"))
        error = np.std(human[picks].mean(axis=1) / default[picks].mean(axis=1))
        print(
            f"Score over the default's, {years} years: {human.mean() / default.mean():.2f}", end=""
        )
        print(f" ± {error:.2f}")
    print(f"Brier's score of the base rate: {rows['peaked'].var(ddof=0):.3f}")
    for name in ("default", "human"):
        chances = rows[f"{name} peak"]
        print(f"Of {name}: {np.mean((chances - rows['peaked']) ** 2):.3f}")
        bins = rows.groupby(pd.cut(chances, [-1, 0.1, 0.5, 0.9, 1]), observed=True)
        print(
            bins[[f"{name} peak", "peaked"]].mean().round(2).assign(count=bins.size()), flush=True
        )


def to_2100(code: int, series: fitcap.Series, un: pd.Series) -> dict:
    fit = fitcap.fit(series, priors="human")
    ours, K = fit.predict([2100]).iloc[0], fit.capacity([LAST]).iloc[0]
    return {
        "width": np.log(ours["high"] / ours["low"]) / np.log(un["hi95"] / un["lo95"]),
        "holds the UN's median": ours["low"] < un["medium"] < ours["high"],
        "r": fit.params.at["r", "value"],
        "r's upper limit": fit.params.at["r", "high"],
        "open": np.isinf(K["high"]),
        "within 3": K["high"] < 3 * K["low"],
    }


def century(args) -> None:
    """The shipped priors: the width of 95% intervals for 2100, over the UN's."""
    un = (
        pd.read_csv(sample("wpp2024_projection.csv"))
        .query("year == 2100 and lo95 > 0")
        .set_index("m49")
    )
    tasks = [(code, series, un.loc[code]) for code, series in countries(args) if code in un.index]
    rows = pd.DataFrame(run_each(to_2100, tasks, args.jobs)).astype(float)
    print(len(rows), "countries", rows.agg(["median", "mean", "max"]).round(3), sep="\n")
    print("The World.", fitcap.fit(nations()[WORLD], priors="human").peak(2100), flush=True)


def after_fifty(series: fitcap.Series, origin: int) -> dict:
    found = {}
    for name, priors in (("default", None), ("human", "human")):
        fit = fitcap.fit(series.between(until=origin), priors=priors)
        [(found[f"{name} held"], found[f"{name} score"])] = judged(fit, series, np.r_[origin + 50])
    return found


def maddison(args) -> None:
    """Fifty years on from 1950. The priors have seen those years, in the UN's figures."""
    every = half_of([each for _, each in long_series("maddison_population.csv")], args.half)
    rows = pd.DataFrame(run_each(after_fifty, [(each, 1950) for each in every], args.jobs))
    print(len(rows), "series", rows.mean().round(3).to_dict(), flush=True)


def migration(args) -> None:
    for name in ("Qatar", "Latvia"):
        for given in ({}, {"migration": "net_migration"}, {"births": "births", "deaths": "deaths"}):
            series = fitcap.read(
                sample("wpp2024_vital.csv"), select=name, value="pop_jan1", **given
            )
            for priors in (None, "human"):
                found = fitcap.fit(series, priors=priors).comparison
                print(
                    name, [*given], priors, found.finding, f"{found.probabilities['capacity']:.2f}"
                )


def with_pulses(count: int, seed: int, index: int) -> dict:
    """Each pulse adds 50% to 150%, and takes 8% to 20% of the span; errors are 1% to 3%."""
    rng = np.random.default_rng([seed, count, index])
    span, t0, size = rng.uniform(100, 500), rng.integers(1000, 1800), 10 ** rng.uniform(2, 8)
    middles = span * (np.arange(count) + rng.uniform(0.4, 0.6, count)) / count * 0.9
    speeds = np.log(81) / span / rng.uniform(0.08, 0.2, count)
    levels = size * np.cumprod([1, *rng.uniform(1.5, 2.5, count)])
    r, t = rng.uniform(30, 80) / span, np.linspace(0, span, rng.integers(80, 160))

    def K(time):
        return size + np.diff(levels) @ (1 / (1 + np.exp(-speeds * (time - middles))).T)

    first = [size * rng.uniform(0.3, 1)]
    N = solve_ivp(lambda u, N: r * N * (1 - N / K(u)), t[[0, -1]], first, t_eval=t, rtol=1e-9).y[0]
    series = fitcap.Series(t0 + t, N * rng.lognormal(0, rng.uniform(0.01, 0.03), len(t)))
    found = fitcap.fit(series, "waves").values
    is_counted = found["pulses"] == count
    rises, times = ([found.get(f"{kind}{j + 1}", np.nan) for j in range(count)] for kind in "kt")
    is_near = np.allclose(rises, np.diff(levels), rtol=0.25)
    is_timed = np.allclose(times, t0 + middles, rtol=0, atol=0.05 * span)
    return {"number": is_counted, "and sizes and times": is_counted and is_near and is_timed}


def waves(args) -> None:
    for count in (2, 3):
        rows = run_each(with_pulses, [(count, args.seed, i) for i in range(args.sets)], args.jobs)
        print(count, "pulses", pd.DataFrame(rows).mean().round(3).to_dict(), flush=True)


def with_a_covariate(seed: int, index: int) -> dict:
    """6 to 20 series, whose ln K has a slope of 0 to 1.2 on ln food and a scatter of its own."""
    rng = np.random.default_rng([seed, index])
    q, scatter, t = rng.uniform(0, 1.2), rng.uniform(0.05, 0.3), np.arange(20)
    food = dict(enumerate(rng.lognormal(2, 0.6, rng.integers(6, 21))))
    series = {}
    for name, amount in food.items():
        K, r = 100 * amount**q * rng.lognormal(0, scatter), rng.uniform(0.3, 0.7)
        N = K / (1 + (1 / rng.uniform(0.02, 0.1) - 1) * np.exp(-r * t))
        series[name] = fitcap.Series(t, N * rng.lognormal(0, 0.08, len(t)))
    joint = fitcap.fit_together(series, "logistic", noise="lognormal", covariates={"food": food})
    row = joint.params.loc["q_food"]
    return {"held": row["low"] <= q <= row["high"], "width": row["high"] - row["low"]}


def covariates(args) -> None:
    tasks = [(args.seed, i) for i in range(4 * args.sets)]
    print(pd.DataFrame(run_each(with_a_covariate, tasks, args.jobs)).mean().round(3).to_dict())
    wells = fitcap.read_all(
        sample("ecoli_glucose_gradient.csv"), by="id", time="hour", value="value", driver="glucose"
    )
    fed = {name: well for name, well in wells.items() if well.driver.N[0] > 5}
    joint = fitcap.fit_together(fed, "logistic", free=["baseline"], covariates=["glucose"])
    print(len(fed), "wells", joint.noise, joint.params.loc[["q_glucose"]], flush=True)


def daphnia(args) -> None:
    """Every tank, fed or starved, with one coefficient for food."""
    options = {"by": "id", "time": "day", "value": "value", "driver": "food", "select": "run=full"}
    tanks = fitcap.read_all(sample("daphnia_drake_griffen.csv"), **options)
    joint = fitcap.fit_together(tanks, "drivers", shared=["q_food"])
    print(len(tanks), "tanks", joint.noise, joint.params, joint.driver_effects().T, sep="\n")


def with_a_trend(q: float, seed: int, index: int) -> dict:
    """Eight populations whose K rises, and follows a driver that rises too, or only seems to."""
    rng, series, t = np.random.default_rng([seed, index]), {}, np.arange(40)
    for name in range(8):
        swings = np.convolve(rng.normal(0, 0.1, 43), np.ones(4), "valid")
        K = 100 * np.exp(0.02 * t + q * swings + np.cumsum(rng.normal(0, 0.02, 40)))
        N = [K[0] * rng.uniform(0.6, 1)]
        for each in np.interp(np.arange(390) / 10, t, K):
            N.append(N[-1] * np.exp(rng.normal(0.05 * (1 - N[-1] / each), 0.01)))
        driver = fitcap.Series(t, np.exp(0.02 * t + swings))
        series[name] = fitcap.Series(t, N[::10] * rng.lognormal(0, 0.03, 40), driver=driver)
    joint = fitcap.fit_together(series, "drivers", noise="process", shared=["q_driver"])
    test = joint.driver_effects().iloc[0]
    return {
        "the model alone claims it": joint.params.at["q_driver", "low"] > 0,
        "the test does": test["matters"],
        "the test holds q": test["q_low"] <= q <= test["q_high"],
    }


def trends(args) -> None:
    for q in (0.0, 0.5):
        rows = run_each(with_a_trend, [(q, args.seed, i) for i in range(args.sets // 2)], args.jobs)
        print(f"q = {q}", pd.DataFrame(rows).mean().round(2).to_dict(), flush=True)


STUDIES = {
    study.__name__: study
    for study in (forecasts, century, maddison, migration, waves, covariates, daphnia, trends)
}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("studies", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    options.add_argument("--sets", type=int, default=50, help="of each kind")
    options.add_argument("--half", choices=["test", "tuning"], default="test")
    options.add_argument("--most", type=int, help="countries")
    args = options.parse_args()
    for name in args.studies:
        STUDIES[name](args)


if __name__ == "__main__":
    main()
