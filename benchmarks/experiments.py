"""The default where something is known of the truth: experiments, nulls, events and long histories.

Name the studies to run. The priors were chosen with every other tank in view, the "tuning" half.
"""

import numpy as np
import pandas as pd

import fitcap
from benchmarks.common import countries, parser, run_each, sample, sharpness
from benchmarks.holdouts import half_of, long_series

SETTLED = 105  # The day by which the tanks' first overshoot has passed.
_SUSTAINED = 30  # Years of growth, before and after, for it to count as sustained.


def of_a_tank(half: str, group: str, series: fitcap.Series) -> dict:
    fit = fitcap.fit(series)
    opening = fit.comparison.verdict.split(". ")[0]
    return {
        "half": half,
        "group": group,
        "K fell": fit.change().fell,
        "says it fell": "fell" in opening,
        "no limit": fit.comparison.finding == "no-limit",
        "K changes": fit.comparison.capacity_changes,
    }


def daphnia(args) -> None:
    """Drake and Griffen's tanks, whose food was constant or was cut until they died."""
    rows, tasks = pd.read_csv(sample("daphnia_drake_griffen.csv")).query("run == 'full'"), []
    for is_fed, tanks in rows.groupby(rows["treatment"] == "constant"):
        every = [fitcap.Series(tank["day"], tank["value"]) for _, tank in tanks.groupby("id")]
        for half in ("tuning", "test"):
            for series in half_of(every, half):
                tasks += [(half, "fed" if is_fed else "starved", series.between(since=SETTLED))]
                tasks += [(half, "fed, from day 0", series)] * is_fed
    found = pd.DataFrame(run_each(of_a_tank, tasks, args.jobs))
    for half, part in [*found.groupby("half"), ("all", found)]:
        starved, fed = (part["K fell"][part["group"] == g].to_numpy() for g in ("starved", "fed"))
        area = (np.sign(starved[:, None] - fed).mean() + 1) / 2
        print(f"{half}: area under the ROC curve {area:.2f}")
        print(part.drop(columns="half").groupby("group").mean().round(2), flush=True)


def of_a_real_series(series: fitcap.Series) -> dict:
    fit, third = fitcap.fit(series), len(series) // 3 + 1
    rows = pd.concat([fit.params.query("status != 'fixed'"), fit.capacity(), fit.population()])
    return sharpness(fit) | {
        "level or shrinking": series.N[-third:].mean() < 1.2 * series.N[:third].mean(),
        "an estimate is a limit": rows["value"].eq(rows["low"]).any()
        or rows["value"].eq(rows["high"]).any(),
        "warns of its error": not fit.diagnostics.converged,
    }


def wildlife(args) -> None:
    """Whole series, none of which helped to choose a prior."""
    every = fitcap.read_all(sample("gpdd_sample.csv")).values()
    found = pd.DataFrame(run_each(of_a_real_series, [(each,) for each in every], args.jobs))
    for label, part in (("all", found), ("level or shrinking", found[found["level or shrinking"]])):
        print(label, len(part), part.mean().round(3).to_dict(), flush=True)


def of_a_null(kind: str, seed: int, index: int) -> dict:
    rng = np.random.default_rng([seed, kind == "walk", index])
    t = np.arange(rng.integers(25, 70))
    sigma, growth = (
        (rng.uniform(0.05, 0.3), 0) if kind == "walk" else rng.uniform([0, 0.5], [0.05, 5])
    )
    levels = growth * t / len(t) + np.cumsum(rng.normal(0, sigma, len(t)))
    fit = fitcap.fit(fitcap.Series(t, 1000 * np.exp(rng.normal(levels, rng.uniform(0.02, 0.08)))))
    is_called = fit.comparison.probabilities["regulated"] >= 0.9
    return sharpness(fit) | {"regulated": is_called, "K changes": fit.comparison.capacity_changes}


def nulls(args) -> None:
    """Random walks, and exponential growth with some chance, of 25 to 70 points."""
    for kind in ("walk", "exponential"):
        rows = run_each(of_a_null, [(kind, args.seed, i) for i in range(args.sets)], args.jobs)
        print(kind, pd.DataFrame(rows).mean().round(3).to_dict(), flush=True)


def of_an_event(is_real: bool, seed: int, index: int) -> dict:
    rng = np.random.default_rng([seed, is_real, index])
    count, r = int(rng.integers(30, 61)), rng.uniform(0.15, 0.8)
    when, (process, error) = rng.integers(count // 3, 2 * count // 3), rng.uniform(0.02, 0.1, 2)
    ratio = rng.uniform(1.3, 3) ** rng.choice([-1, 1]) if is_real else 1.0
    N = [rng.uniform(100, 900)]
    for t in np.arange(20 * (count - 1)) / 20:
        growth = r * (1 - N[-1] / (1000 * (ratio if t >= when else 1)))
        N.append(N[-1] * np.exp(rng.normal(growth / 20, process / 20**0.5)))
    series = fitcap.Series(np.arange(count), N[::20] * np.exp(rng.normal(0, error, count)))
    # The test has models of its own, so any fit gives the same.
    fit = fitcap.fit(series.with_events({"event": when}), "logistic", noise="lognormal")
    row = fit.event_effects().iloc[0]
    width = row["high"] / row["low"]
    return {"held": row["low"] <= ratio <= row["high"], "claimed": row["matters"], "width": width}


def events(args) -> None:
    """K steps by a factor of 1.3 to 3 at a known time, or does not."""
    for is_real in (True, False):
        rows = run_each(of_an_event, [(is_real, args.seed, i) for i in range(args.sets)], args.jobs)
        print(
            "A step:" if is_real else "None:",
            pd.DataFrame(rows).mean().round(3).to_dict(),
            flush=True,
        )


def years_under(series: fitcap.Series) -> tuple[int, int]:
    """The years of sustained growth, and those of them in which K's whole band is under N."""
    years = np.arange(max(series.t[0], 1700 - _SUSTAINED), series.t[-1] + 1)
    N = np.exp(np.interp(years, series.t, np.log(series.N)))
    earlier, later = (np.interp(years + shift, years, N) for shift in (-_SUSTAINED, _SUSTAINED))
    is_growing = (years >= 1700) & (N > 1.05 * earlier) & (later >= N)
    high = fitcap.fit(series).capacity(years[is_growing])["high"]
    return int(is_growing.sum()), int((high < N[is_growing]).sum())


def histories(args) -> None:
    """England since 1700, and Maddison's series."""
    maddison = [each for _, each in half_of(long_series("maddison_population.csv"), "test")]
    every = [fitcap.read(sample("england_population.csv")), *maddison]
    counts = np.array(run_each(years_under, [(each,) for each in every], args.jobs))
    for name, (growing, under) in (("England", counts[0]), ("Maddison", counts[1:].sum(axis=0))):
        print(f"{name}: K's band is under N in {under} of {growing} years", flush=True)


def years_over(series: fitcap.Series) -> tuple[int, int, int]:
    """The years since N's peak; and those in which K's whole band, and its median, are over N."""
    fit = fitcap.fit(series)
    t = series.t[series.N.argmax() + 1 :]
    K, N = fit.capacity(t), fit.population(t)["value"]
    return len(t), int((K["low"] > N).sum()), int((K["value"] > N).sum())


def falls(args) -> None:
    """Real series that have fallen in nine of every ten steps, for 20 steps or more."""

    def is_a_long_fall(series: fitcap.Series) -> bool:
        steps = np.diff(series.N[series.N.argmax() :])
        return len(steps) >= 20 and (steps < 0).mean() >= 0.9

    every = [*countries().values(), *(each for _, each in long_series("gpdd_more.csv"))]
    chosen = [(each,) for each in every if is_a_long_fall(each)]
    years, band, median = np.sum(run_each(years_over, chosen, args.jobs), axis=0)
    print(
        f"{len(chosen)} falls, of {years} years: K's band is over N in {band}, its median {median}"
    )


STUDIES = {study.__name__: study for study in (daphnia, wildlife, nulls, events, histories, falls)}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("studies", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    options.add_argument("--sets", type=int, default=100, help="of each kind")
    args = options.parse_args()
    for name in args.studies:
        STUDIES[name](args)


if __name__ == "__main__":
    main()
