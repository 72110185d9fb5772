"""Joint fits: their intervals on series of which half end early, their cost, and every country.

Each study has 30 logistic series of 20 points with 5% error. K is lognormal with a spread of 0.3,
r is shared, and each series starts at 1% to 3% of its K. Half end at 25% to 45% of their K.
"""

import time
import tracemalloc

import numpy as np
import pandas as pd

import fitcap
from benchmarks.common import parser, run_each
from benchmarks.drivers import food_indices

CENTRE, SPREAD, RATE = 1000.0, 0.3, 0.4


def study(count: int, seed: int, index: int, ratio: float = 1.0) -> tuple[dict, dict]:
    """The series, of which the odd ones are short, and each one's K. Later ones have `ratio` K."""
    rng, series, sizes = np.random.default_rng([seed, index]), {}, {}
    for i in range(count):
        K = CENTRE * rng.lognormal(0, SPREAD) * (ratio if i >= count / 2 else 1)
        first, last = rng.uniform(0.01, 0.03), rng.uniform(0.25, 0.45) if i % 2 else 0.99
        t = np.linspace(0, np.log((1 / first - 1) / (1 / last - 1)) / RATE, 20)
        N = K / (1 + (1 / first - 1) * np.exp(-RATE * t)) * rng.lognormal(0, 0.05, len(t))
        series[f"s{i}"], sizes[f"s{i}"] = fitcap.Series(t, N), K
    return series, sizes


def together(series: dict, shared: tuple = ("r", "sigma")) -> fitcap.JointFit:
    return fitcap.fit_together(series, "logistic", noise="lognormal", shared=shared, random=["K"])


def coverage_trial(shared: tuple, seed: int, index: int) -> dict:
    series, sizes = study(30, seed, index)
    joint, short = together(series, shared), list(series)[1::2]
    K, truth = joint.estimates("K").loc[short], [sizes[name] for name in short]
    alone = [
        fitcap.fit(series[name], "logistic", noise="lognormal").params.at["K", "high"]
        for name in short[:4]
    ]
    truths, table = {"K": CENTRE, "K_spread": SPREAD, "r": RATE, "sigma": 0.05}, joint.params
    return {
        "short K held": ((K["low"] <= truth) & (truth <= K["high"])).mean(),
        "finite": np.isfinite(K["high"]).mean(),
        "finite alone": np.isfinite(alone).mean(),
        **{f"{n} held": row["low"] <= truths[n] <= row["high"] for n, row in table.iterrows()},
    }


def coverage(args) -> None:
    for shared in (("r", "sigma"), ()):
        rows = run_each(
            coverage_trial, [(shared, args.seed, i) for i in range(args.sets)], args.jobs
        )
        print(f"shared {shared}", pd.DataFrame(rows).mean().round(3).to_dict(), flush=True)


def difference_trial(ratio: float, seed: int, index: int) -> dict:
    series = study(12, seed, index, ratio)[0]
    joint = together(series)
    found = joint.difference("K", {name: "ab"[i >= 6] for i, name in enumerate(series)})
    truth = ratio if found.between[0] == "b" else 1 / ratio
    return {
        "K differs by group": found.differs,
        "ratio held": found.low <= truth <= found.high,
        "r differs by series": joint.difference("r").differs,
    }


def differences(args) -> None:
    for ratio in (1.0, 2.0):
        rows = run_each(
            difference_trial, [(ratio, args.seed, i) for i in range(args.sets)], args.jobs
        )
        print(f"true ratio {ratio}", pd.DataFrame(rows).mean().round(3).to_dict(), flush=True)


def cost(args) -> None:
    def run(count: int, index: int) -> float:
        series, started = study(count, args.seed, index)[0], time.process_time()
        together(series).params  # noqa: B018
        return time.process_time() - started

    run(20, 0)
    seconds = {count: np.mean([run(count, i) for i in range(3)]) for count in (20, 200)}
    peaks = {}
    for count in seconds:
        tracemalloc.start()
        run(count, 0)
        peaks[count] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    print(
        "200 series over 20:",
        f"time {seconds[200] / seconds[20]:.1f}, memory {peaks[200] / peaks[20]:.1f}",
    )


def countries(args) -> None:
    series = {
        code: each.with_drivers({"food": food}) for code, (each, food) in food_indices().items()
    }
    for noise in ("process-drift", "auto"):
        started = time.perf_counter()
        joint = fitcap.fit_together(series, "drivers", noise=noise, shared=["q_food"])
        print(
            f"{len(joint.fits)} countries, {joint.noise} noise",
            joint.params,
            *joint.warnings,
            sep="\n",
        )
        print(f"{time.perf_counter() - started:.0f} s", flush=True)


STUDIES = {each.__name__: each for each in (coverage, differences, cost, countries)}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("studies", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    options.add_argument("--sets", type=int, default=200)
    args = options.parse_args()
    for name in args.studies:
        STUDIES[name](args)


if __name__ == "__main__":
    main()
