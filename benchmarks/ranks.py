"""Simulation-based calibration of the posterior over models (Talts and others 2018).

The default priors are scaled by the data, so no data can be drawn from them. Here every parameter
gets a prior that is fixed beforehand, and the rest is the default's: its noise, sampler, filter and
verdicts. Series of 40 points come from Euler's method, typed apart from the package. If all is
right, the true K has a uniform rank among the draws, and of the verdicts given 80%, 80% are true.
"""

import numpy as np
import pandas as pd
from scipy import stats

import fitcap
from benchmarks.common import parser, run_each

MODELS = ["exponential", "logistic", "free-capacity"]
PRIORS = {
    "r": (0.02, 0.6),
    "K": (300, 3000),
    "N0": (30, 3000),
    "roughness": (0.005, 0.08),
    "memory": (2, 50),
    "process_sigma": (0.02, 0.12),
    "drift_sigma": (0.005, 0.04),
    "correlation_time": (1, 8),
    "independent_sigma": (0.04, 0.15),
    "shock_sigma": (0.1, 0.5),
}
POINTS, FINE = 40, 20
#: The chances of an ordinary step, a rough one, a jump and a jolt, as docs/method.md gives them.
KINDS = np.array([1 - 0.06 - 3.7 / (POINTS - 1), 0.06, 1.2 / (POINTS - 1), 2.5 / (POINTS - 1)])


def history(model: str, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What is observed, the true N, and K."""
    p = {
        n: np.exp(rng.normal(np.log(e).mean(), np.ptp(np.log(e)) / 3.92)) for n, e in PRIORS.items()
    }
    speed = p["roughness"] * (model == "free-capacity")
    n, k = np.log(p["N0"]), np.inf if model == "exponential" else np.log(p["K"])
    departure, slope, states = p["drift_sigma"] * rng.normal(), speed * rng.normal(), [(n, k)]
    kept, remembered = (np.exp(-1 / FINE / p[name]) for name in ("correlation_time", "memory"))
    for kind in rng.choice(4, POINTS - 1, p=KINDS):
        rough = 12**0.5 if kind == 1 else 1.0
        departure += (kind == 3) * 0.12**0.5 * p["shock_sigma"] * rng.normal()
        for white, push, turn in rng.standard_normal((FINE, 3)):
            n += (p["r"] * (1 - np.exp(n - k)) + departure) / FINE
            n += rough * p["process_sigma"] * white / FINE**0.5
            departure = kept * departure + rough * p["drift_sigma"] * (1 - kept**2) ** 0.5 * push
            k, slope = (
                k + slope / FINE,
                remembered * slope + speed * (1 - remembered**2) ** 0.5 * turn,
            )
        n += (kind == 2) * p["shock_sigma"] * rng.normal()
        states.append((n, k))
    N, K = np.exp(states).T
    return N * np.exp(p["independent_sigma"] * rng.standard_normal(POINTS)), N, K


def one(seed: int, index: int) -> dict:
    rng = np.random.default_rng([seed, index])
    seen, N, K = history(rng.choice(MODELS), rng)
    series = fitcap.Series(np.arange(POINTS), seen)
    found = fitcap.compare(series, MODELS, noise="process-shocks", priors=PRIORS, seed=index)
    drawn = found.best.paths([POINTS // 2, POINTS - 1]).K.dropna()
    met, material = K[N >= 0.95 * K], found.best.inference.histories.material
    gaps = (np.log(N) - np.log(K))[np.maximum.accumulate(N >= 0.95 * K)]
    material = max(material, np.exp(2 * np.sqrt(np.mean(gaps**2)))) if len(met) else material
    truths = {
        "regulated": K.min() <= 10 * N.max(),
        "capacity": len(met) > 0 and met.max() > material * met.min(),
    }
    ranks = (drawn < K[drawn.columns.astype(int)]).mean() if np.isfinite(K[0]) else [np.nan] * 2
    return {
        "ranks": np.asarray(ranks),
        "claims": [(found.probabilities[name], truth) for name, truth in truths.items()],
    }


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--sets", type=int, default=600)
    args = options.parse_args()
    rows = run_each(one, [(args.seed, i) for i in range(args.sets)], args.jobs)
    ranks = pd.DataFrame([row["ranks"] for row in rows], columns=["middle", "last"]).dropna()
    for name, column in ranks.items():
        tenths, uniform = (
            np.histogram(column, 10, (0, 1))[0],
            stats.kstest(column, "uniform").pvalue,
        )
        print(f"Ranks of the {name} K, by tenths: {tenths}; Kolmogorov's p = {uniform:.2f}")
    claims = pd.DataFrame(
        [claim for row in rows for claim in row["claims"]], columns=["said", "true"]
    )
    # A probability of 20% is a verdict of 80% for the opposite.
    claims = claims.where(claims["said"] >= 0.5, 1 - claims.astype(float)).astype(float)
    bins = claims.groupby(pd.cut(claims["said"], [0.5, 0.7, 0.9, 0.99, 1]), observed=True)
    print(bins.mean().round(3).assign(verdicts=bins.size()))


if __name__ == "__main__":
    main()
