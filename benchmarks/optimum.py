"""Whether the logistic reaches the best least-squares optimum on every country."""

import itertools

import numpy as np
from scipy.optimize import least_squares

import fitcap
from benchmarks.common import countries, parser, run_each


def best_of_twelve(series: fitcap.Series) -> float:
    """The least residual sum of squares that SciPy reaches from twelve spread-out starts."""
    t, size = (series.t - series.t[0]) / np.ptp(series.t), series.N.max()
    N = series.N / size

    def residuals(logs: np.ndarray) -> np.ndarray:
        r, K, N0 = np.exp(logs)
        return 1 / (np.exp(-r * t) / N0 - np.expm1(-r * t) / K) - N

    starts = itertools.product([0.3, 2, 8, 40], [0.5, 1.1, 5], [N[0]])
    with np.errstate(all="ignore"):
        costs = [least_squares(residuals, np.log(s), bounds=(-40, 40)).cost for s in starts]
    return 2 * min(costs) * size**2


def ratio(series: fitcap.Series) -> float:
    return fitcap.fit(series, "logistic", noise="normal").rss / best_of_twelve(series)


def main() -> None:
    args, series = parser(__doc__).parse_args(), countries()
    ratios = np.array(run_each(ratio, [(s,) for s in series.values()], args.jobs))
    print(f"{(ratios <= 1.001).sum()} of {len(ratios)} within 0.1%; worst ratio {ratios.max():.6f}")
    print("Missed:", [code for code, found in zip(series, ratios, strict=True) if found > 1.001])


if __name__ == "__main__":
    main()
