"""How often 95% intervals for the parameters and for K(t) hold the truth.

Each set has its own random parameters, 40 to 80 unevenly spaced points and 2% to 8% noise.
Correlated noise has a lag-one correlation of 0.5 to 0.8 at the mean spacing. K(t) is checked at
five times across the span.
"""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

import fitcap
from benchmarks.common import parser, run_each
from benchmarks.scenarios import Scenario, scenario
from fitcap.models.core.noises import built_in_noises

MODELS = ["logistic", "thornley-france", "safuan", "bi-logistic", "food-power"]


def in_counts(case: Scenario, count: float) -> dict[str, float]:
    """The same truth in a unit in which the population peaks at `count`."""
    factor = count / case.curve("population", case.t).max()
    return {k: v * factor ** case.model.parameter(k).dimension[0] for k, v in case.truth.items()}


def trial(name: str, noise: str, fitted_noise: str, seed: int, index: int) -> dict[str, float]:
    rng = np.random.default_rng([seed, fitcap.list_models().index(name), index])
    case = scenario(name, rng, int(rng.integers(40, 81)))
    span = np.ptp(case.t)
    memory = -span / len(case.t) / np.log(rng.uniform(0.5, 0.8))
    size, spacing = rng.uniform(0.02, 0.08), span / len(case.t)
    if noise == "negative-binomial":
        count = rng.uniform(50, 500)
        case = replace(case, truth=in_counts(case, count))
    settings = {
        "normal": {"sigma": size * case.curve("population", case.t).mean()},
        "drift": {"sigma": 5 * size / span, "independent_sigma": 0.002},
        "negative-binomial": {"sigma": 3 * size},
    }.get(noise, {"sigma": size})
    if noise.startswith("process"):
        settings = {
            "process_sigma": size / spacing**0.5,
            "independent_sigma": rng.uniform(0.02, 0.08),
        }
        settings |= {"drift_sigma": size / spacing / 2} if noise != "process" else {}
        settings |= {"shock_sigma": 4 * size} if noise == "process-shocks" else {}
    series = case.simulate(rng, noise=noise, correlation_time=memory, **settings)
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
    options.add_argument(
        "--noises", nargs="+", help="by default all for the logistic, and two for the rest"
    )
    options.add_argument("--auto", action="store_true", help="let each fit choose its noise")
    args = options.parse_args()
    for name in args.models:
        for noise in args.noises or (
            built_in_noises() if name == "logistic" else ["lognormal", "ar1"]
        ):
            fitted = "auto" if args.auto else noise
            tasks = [(name, noise, fitted, args.seed, i) for i in range(args.sets)]
            means = pd.DataFrame(run_each(trial, tasks, args.jobs)).mean()
            print(
                f"{name:16}{noise:18}",
                "  ".join(f"{k} {v:.3f}" for k, v in means.items()),
                flush=True,
            )


if __name__ == "__main__":
    main()
