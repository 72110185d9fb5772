"""Named fits and posteriors against an earlier release, in processor time. It needs git.

The work and the data are those of `fitting.py`. The two releases take many short turns, and each
figure is the median of the turns' ratios.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

import fitcap
from benchmarks.fitting import LOGISTIC, SAFUAN, SETS, T, data_set, everything
from benchmarks.processes import BASELINE, process, processor_time, seconds_of

TRUTHS = {"logistic": LOGISTIC, "safuan": SAFUAN}


def plain_fit(model: str, N: np.ndarray, turn: int) -> float:
    return seconds_of(partial(fitcap.fit, fitcap.Series(T, N), model, noise="normal"))


def with_bands(noise: str, N: np.ndarray, turn: int) -> float:
    return seconds_of(partial(everything, fitcap.Series(T, N), noise))


def thousand_samples(model: str, N: np.ndarray, turn: int) -> float:
    """The seconds for so many effective samples, warm-up included."""
    fit, started = fitcap.fit(fitcap.Series(T, N), model, noise="normal"), processor_time()
    size = fit.sample(seed=turn, progress=False).ess
    return (processor_time() - started) * 1000 / size


#: The work, the model that makes its data, whether with process noise, and the turns on each set.
CASES: dict[str, tuple[Callable, str, bool, int]] = {
    "Logistic fit": (partial(plain_fit, "logistic"), "logistic", False, 25),
    "Safuan fit": (partial(plain_fit, "safuan"), "safuan", False, 11),
    "Auto noise, intervals, band": (partial(with_bands, "auto"), "logistic", False, 7),
    "Process noise, intervals, band": (partial(with_bands, "process"), "logistic", True, 5),
    "1,000 samples of the logistic": (partial(thousand_samples, "logistic"), "logistic", False, 5),
    "1,000 samples of safuan": (partial(thousand_samples, "safuan"), "safuan", False, 2),
}


def rows() -> list[tuple[str, str, float, str]]:
    found = []
    with process() as now, process(BASELINE) as then:
        for name, (work, model, shaken, turns) in CASES.items():
            sets = [data_set(model, TRUTHS[model], seed, shaken).N for seed in range(SETS)]
            now(work, sets[0], 0), then(work, sets[0], 0)  # To load and compile.
            ours, theirs = np.transpose(
                [(now(work, N, i), then(work, N, i)) for N in sets for i in range(turns)]
            )
            label = f"{name} ({1e3 * np.median(ours):.1f} ms)"
            found.append((label, f"time of {BASELINE}", np.median(ours / theirs), "at most 1"))
    return found


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
