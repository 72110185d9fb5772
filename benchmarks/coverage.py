"""How often 95% intervals for the parameters and for K(t) hold the truth.

Each set has its own random parameters, 40 to 80 unevenly spaced points and 2% to 8% noise.
Correlated noise has a lag-one correlation of 0.5 to 0.8 at the mean spacing. K(t) is checked at
five times across the span.
"""

import time

import numpy as np
import pandas as pd

import fitcap
from benchmarks.common import parser, run_each
from benchmarks.scenarios import scenario

MODELS = ["logistic", "thornley-france", "safuan", "bi-logistic", "food-power"]


def trial(name: str, noise: str, fitted_noise: str, seed: int, index: int) -> dict[str, float]:
    rng = np.random.default_rng([seed, fitcap.list_models().index(name), index])
    case = scenario(name, rng, int(rng.integers(40, 81)))
    span = np.ptp(case.t)
    memory = -span / len(case.t) / np.log(rng.uniform(0.5, 0.8))
    sigma = rng.uniform(0.02, 0.08) * (5 / span if noise == "drift" else 1)
    error = 0.002 if noise == "drift" else 0.0
    series = case.simulate(
        rng, noise=noise, sigma=sigma, correlation_time=memory, independent_sigma=error
    )
    started = time.process_time()
    fit = fitcap.fit(series, name, noise=fitted_noise)
    t = np.linspace(case.t[0], case.t[-1], 5)
    params, band, K = fit.params, fit.capacity(t), case.curve("capacity", t)
    held = {
        key: params.at[key, "low"] <= v <= params.at[key, "high"] for key, v in case.truth.items()
    }
    held["K(t)"] = np.mean((band["low"] <= K) & (K <= band["high"]))
    return held | {"seconds": time.process_time() - started}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--sets", type=int, default=500, help="for each case")
    options.add_argument("--models", nargs="+", default=MODELS)
    options.add_argument("--noises", nargs="+", default=["lognormal", "ar1"])
    options.add_argument("--auto", action="store_true", help="let each fit choose its noise")
    args = options.parse_args()
    for name in args.models:
        for noise in args.noises:
            fitted = "auto" if args.auto else noise
            tasks = [(name, noise, fitted, args.seed, i) for i in range(args.sets)]
            means = pd.DataFrame(run_each(trial, tasks, args.jobs)).mean()
            print(
                f"{name:16}{noise:10}",
                "  ".join(f"{k} {v:.3f}" for k, v in means.items()),
                flush=True,
            )


if __name__ == "__main__":
    main()
