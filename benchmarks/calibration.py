"""Whether the posterior's sample size is honest, and how often bootstrap intervals hold the truth.

For the first, quantiles from independent runs are set against those of several long ones, in units
of the standard error that each run's `ess` implies. If honest, their root mean square is at most 1.
"""

import numpy as np
import pandas as pd

import fitcap
from benchmarks.common import parser, run_each
from benchmarks.scenarios import scenario

LEVELS = np.array([[0.025], [0.5], [0.975]])
LONG_RUNS = 8  # One alone may miss the same tail as a short run.
MODELS = ["logistic", "harvested", "linear-depletion", "gompertz-drift", "meyer-ausubel"]


def quantile_errors(name: str, runs: int, seed: int) -> np.ndarray:
    rng = np.random.default_rng([seed, fitcap.list_models().index(name)])
    fit = fitcap.fit(scenario(name, rng, 60).simulate(rng, sigma=0.03), name, noise="lognormal")
    long = [fit.sample(seed=rng, ess=10_000, progress=False) for _ in range(LONG_RUNS)]
    pooled = pd.concat([each.draws.sample(20_000, replace=True, random_state=rng) for each in long])
    quantiles, errors = pooled.quantile(LEVELS[:, 0]).to_numpy(), []
    for _ in range(runs):
        short = fit.sample(seed=rng, progress=False)
        below = (short.draws.to_numpy()[:, None] < quantiles).mean(axis=0)
        variance = LEVELS * (1 - LEVELS) * (1 / short.ess + 1 / sum(each.ess for each in long))
        errors.append((below - LEVELS) / np.sqrt(variance))
    return np.array(errors)


def bootstrap_holds(noise: str, replicates: int, seed: int, index: int) -> dict[str, float]:
    """A random logistic of 30 points with 5% noise; under ar1, neighbours correlate by 0.6."""
    rng = np.random.default_rng([seed, index])
    case = scenario("logistic", rng, 30, even=True)
    memory = -(case.t[1] - case.t[0]) / np.log(0.6)
    series = case.simulate(rng, noise=noise, sigma=0.05, correlation_time=memory)
    fit = fitcap.fit(series, "logistic", noise=noise)
    table = fit.bootstrap(replicates, seed=rng, progress=False).params
    return {k: table.at[k, "low"] <= v <= table.at[k, "high"] for k, v in case.truth.items()}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--runs", type=int, default=40, help="of the sampler, for each model")
    options.add_argument("--sets", type=int, default=200, help="to bootstrap, for each noise")
    options.add_argument("--replicates", type=int, default=79)
    options.add_argument("--noises", nargs="*", default=["lognormal", "ar1"])
    args = options.parse_args()
    models = [(name, args.runs, args.seed) for name in MODELS if args.runs]
    for name, errors in zip(MODELS, run_each(quantile_errors, models, args.jobs), strict=False):
        rms, largest = np.sqrt(np.mean(errors**2)), np.abs(errors).max()
        print(f"posterior  {name:18}rms error {rms:.2f}  largest {largest:.1f}", flush=True)
    for noise in args.noises:
        tasks = [(noise, args.replicates, args.seed, i) for i in range(args.sets)]
        held = pd.DataFrame(run_each(bootstrap_holds, tasks, args.jobs)).mean()
        print(
            f"bootstrap  {noise:18}" + "  ".join(f"{k} {v:.3f}" for k, v in held.items()),
            flush=True,
        )


if __name__ == "__main__":
    main()
