"""How far another seed moves the default's answer, and whether it knows that.

The bundled series, 30 countries and 30 wildlife series are each fitted with ten seeds. A series is
steady if every probability has a standard deviation of at most 0.025, and the logarithms of the
latest K's 80% limits of at most 0.05. The stated errors are set against those deviations.
The "test" half was in view while the sampler was improved; the other served only the priors.
"""

import numpy as np
import pandas as pd

import fitcap
from benchmarks.common import countries, parser, run_each
from benchmarks.holdouts import half_of, long_series


def deviation(column: pd.Series) -> float:
    """Of logarithms. A limit that is infinite under some seeds only has moved without bound."""
    return 0.0 if column.nunique() == 1 else float(np.nan_to_num(column.std(), nan=np.inf))


def with_seeds(name: str, series: fitcap.Series, seeds: int) -> dict:
    chances, errors, limits, stated, warned, findings = [], [], [], [], [], set()
    for seed in range(seeds):
        fit = fitcap.fit(series, seed=seed)
        chances.append(fit.comparison.probabilities)
        errors.append(fit.diagnostics.error)
        limits.append(fit.capacity(fit.series.t[-1:], 0.8).iloc[0][["low", "high"]])
        stated.append(fit.inference.errors.limits)
        warned.append(not fit.diagnostics.converged)
        findings.add(fit.comparison.finding)
    actual, claimed = pd.DataFrame(chances).std(), (pd.DataFrame(errors) ** 2).mean() ** 0.5
    worst = claimed.combine(actual, max).idxmax()
    with np.errstate(invalid="ignore"):
        of_limits = np.log(pd.DataFrame(limits)).apply(deviation).max()
    return {
        "series": name,
        "probabilities": actual.max(),
        "actual over stated": actual[worst] / max(claimed[worst], 1e-4),
        "limits": of_limits,
        "limits over stated": of_limits / np.sqrt(np.mean(np.square(stated))),
        "seeds that warn": np.mean(warned),
        "one finding": len(findings) == 1,
    }


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, default=10)
    options.add_argument("--most", type=int, default=30, help="series from each collection")
    options.add_argument("--half", choices=["test", "tuning"], default="test")
    args = options.parse_args()
    chosen = [(name, fitcap.dataset(name)) for name in fitcap.list_datasets()]
    chosen += half_of(list(countries().items()), args.half, args.most)
    chosen += half_of(long_series("gpdd_more.csv"), args.half, args.most)
    rows = pd.DataFrame(run_each(with_seeds, [(*pair, args.seeds) for pair in chosen], args.jobs))
    print(rows.round(3).to_string(index=False))
    is_steady = (rows["probabilities"] <= 0.025) & (rows["limits"] <= 0.05)
    print(f"Steady: {is_steady.sum()} of {len(rows)}; one finding: {rows['one finding'].sum()}")
    for label, part in (("steady", is_steady), ("other", ~is_steady)):
        print(f"Fits of the {label} series that warn: {rows['seeds that warn'][part].mean():.0%}")
    for name in ("actual over stated", "limits over stated"):
        within = rows[name].between(0.5, 2).mean()
        print(f"{name}: median {rows[name].median():.2f}; within a factor of two: {within:.0%}")


if __name__ == "__main__":
    main()
