"""Known removals: intervals for K under simulated culls, and every fish stock with a catch.

The herds are stochastic logistics of 30 to 50 years, simulated on a fine grid by no model of
fitcap's, with r from 0.15 to 0.6, process noise of 2% to 6% and error of 3% to 10%. From a year in
the first half, a manager removes 10% to 45% of r N on average, more in some years than in others.
"""

import time
from collections import Counter

import numpy as np
import pandas as pd

import fitcap
from benchmarks.common import parser, run_each, sample

_FINE = 20


def herd(timing: str, seed: int, index: int) -> tuple[fitcap.Series, float]:
    """A culled herd, and its K."""
    rng = np.random.default_rng([seed, ("spread", "pulse").index(timing), index])
    n, r, K = int(rng.integers(30, 51)), rng.uniform(0.15, 0.6), 10 ** rng.uniform(2.5, 6)
    process, error = rng.uniform(0.02, 0.06), rng.uniform(0.03, 0.1)
    shares = (
        r * rng.uniform(0.1, 0.45) * rng.gamma(2, 0.5, n) * (np.arange(n) >= rng.integers(n // 2))
    )
    N, counts, culls = K * rng.uniform(0.1, 0.9), [], []
    for share in np.minimum(shares, 0.5):
        counts.append(N * rng.lognormal(0, error))
        culls.append(share * N)
        N -= culls[-1] * (timing == "pulse")
        for _ in range(_FINE):
            N += (r * N * (1 - N / K) - culls[-1] * (timing == "spread")) / _FINE
            N *= rng.lognormal(0, process / _FINE**0.5)
    t = 1970.0 + np.arange(n)
    return fitcap.Series(t, counts).with_removals(fitcap.Series(t, culls), timing), K


def cull_trial(model: str, noise: str, timing: str, seed: int, index: int) -> dict:
    series, K = herd(timing, seed, index)
    row = {}
    for label, data in (("", series), (", culls ignored", series.replace(removals=None))):
        value, low, high = (
            fitcap.fit(data, model, noise=noise).capacity(series.t[[len(series) // 2]]).iloc[0]
        )
        row |= {f"held{label}": low <= K <= high, f"K / truth{label}": value / K}
    return row


def culls(args) -> None:
    for model, noise, timing in (
        ("logistic", "auto", "spread"),
        ("logistic", "auto", "pulse"),
        ("logistic", "process", "spread"),
        ("auto", "auto", "spread"),
    ):
        count = args.sets // 2 if model == "auto" else args.sets
        tasks = [(model, noise, timing, args.seed, i) for i in range(count)]
        rows = pd.DataFrame(run_each(cull_trial, tasks, args.jobs))
        found = pd.concat([rows.filter(like="held").mean(), rows.filter(like="truth").median()])
        print(f"{model:9}{noise:8}{timing:7}{count}", found.round(3).to_dict(), flush=True)


def stock_trial(
    name: str, model: str, series: fitcap.Series | fitcap.DataError
) -> tuple[str, str, float]:
    started = time.process_time()
    try:
        if isinstance(series, fitcap.DataError):
            raise series
        fit = fitcap.fit(series, model)
        str(fit)
        outcome = (
            "K has no upper limit" if np.isinf(fit.capacity()["high"].iloc[-1]) else "K has limits"
        )
        if any(w.code == "removal-exceeds-population" for w in fit.warnings):
            outcome += "; a catch exceeds the biomass"
    except fitcap.FitcapError as error:
        outcome = f"refused: {str(error).replace(name, 'it')}"
    except Exception as error:
        outcome = f"TRACEBACK in {name}: {error!r}"
    return name, outcome, time.process_time() - started


def stocks(args) -> None:
    file = sample("ram_legacy.csv")
    table = pd.read_csv(file, keep_default_na=False, na_values=[""])
    caught = set(table.dropna(subset="catch")["id"])
    each = fitcap.read_each(file, by="id", value="value", removals="catch")
    for model in args.models:
        tasks = [(name, model, series) for name, series in each.items() if name in caught][
            :: args.every
        ]
        found = run_each(stock_trial, tasks, args.jobs)
        seconds = np.quantile([row[2] for row in found], [0.5, 1]).round(1)
        print(f"{model}: {len(found)} stocks; median and longest time {seconds}", flush=True)
        for outcome, count in Counter(row[1] for row in found).most_common():
            print(f"{count:5} {outcome}")


STUDIES = {study.__name__: study for study in (culls, stocks)}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("studies", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    options.add_argument("--sets", type=int, default=200)
    options.add_argument("--models", nargs="+", default=["logistic", "auto"], help="for the stocks")
    options.add_argument("--every", type=int, default=1, help="take every so many stocks")
    args = options.parse_args()
    for name in args.studies:
        STUDIES[name](args)


if __name__ == "__main__":
    main()
