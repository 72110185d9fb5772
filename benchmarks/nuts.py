"""The default's answer for one series, against just two of its models in NumPyro.

Each side has a new process, and pays in processor time for its imports and its compiling. fitcap
fits and prints. The peer samples `logistic` and `free-capacity` with fitcap's priors, and does not
weigh them. Its sampling, but not its warm-up, is scaled until the two chains together have the
effective size of fitcap's draws, as judged at the 80% limits of the latest K.
"""

import importlib
import importlib.util
import tempfile

import numpy as np

from benchmarks.processes import process, processor_time, write_bytecode

SERIES = ("us_census", "carlson_yeast", "japan_population_food")
MODELS = ("logistic", "free-capacity")
NOISE = "process-shocks"
TAILS = (0.1, 0.5, 0.9)
#: The power of time in each parameter's unit, where it has one.
TIME_POWERS = {
    "r": -1,
    "drift_sigma": -1,
    "process_sigma": -0.5,
    "correlation_time": 1,
    "memory": 1,
}


def counts(name: str):
    """A bundled series without its driver. fitcap is imported late, to keep it from the peer."""
    import fitcap

    series = fitcap.dataset(name)
    return fitcap.Series(series.t, series.N)


def default(name: str) -> tuple[float, float]:
    """The seconds since the process began, and the effective size."""
    import fitcap

    fit = fitcap.fit(counts(name), progress=False)
    str(fit)
    return processor_time(), fit.diagnostics.ess


def same_model(name: str, model: str) -> tuple[tuple, np.ndarray]:
    """The peer's arguments, and the quantiles of the latest K in fitcap's own posterior."""
    import fitcap

    series = counts(name)
    [spacing] = np.unique(np.diff(series.t))
    fit, priors = fitcap.fit(series, model, noise=NOISE, progress=False), {}
    for axis in fit.likelihood.space.axes:
        if (chart := axis.logarithmic.chart).low > 0:  # All but the hidden state's standard score.
            own, (centre, spread) = axis.searched.name, axis.prior
            logs = np.log([chart.value(centre), chart.low, chart.high])
            centre, low, high = logs - TIME_POWERS.get(own, 0) * np.log(spacing)
            priors[own] = centre, spread, low, high
    posterior = fit.sample(seed=0, ess=4000, progress=False)
    K = posterior.capacity(series.t[-1:], TAILS[-1] - TAILS[0]).iloc[0]
    arguments = np.log(series.N), fit.likelihood.shocks(len(series) - 1), priors, TAILS
    return arguments, K[["low", "value", "high"]].to_numpy()


def peer(arguments: list[tuple]) -> tuple[float, list[dict]]:
    """The seconds to start and import, and each model's run."""
    models = importlib.import_module("benchmarks.numpyro_models")
    return processor_time(), [models.sample(*each)._asdict() for each in arguments]


def rows_of(name: str) -> list[tuple[str, str, float, str]]:
    arguments, expected = zip(*(same_model(name, model) for model in MODELS), strict=True)
    with tempfile.TemporaryDirectory() as cache:
        with process(NUMBA_CACHE_DIR=cache) as run:
            cold, _ = run(default, name)
        with process() as run:
            theirs, runs = run(peer, arguments)
        with process(NUMBA_CACHE_DIR=cache) as run:
            warm, ess = run(default, name)
    preparing = sum(run["preparing"] for run in runs)
    sampling = sum(run["sampling"] * ess / len(runs) / run["ess"] for run in runs)
    theirs += preparing + sampling
    work = f"The default on {name} ({warm:.1f} s, effective size {ess:,.0f})"
    measure = f"speed of NumPyro ({theirs:.0f} s, of which {sampling:.0f} s sampling)"
    found = [
        (work, measure, theirs / warm, "at least 20"),
        (f"The same with an empty cache ({cold:.0f} s)", "speed of NumPyro", theirs / cold, ""),
    ]
    for model, run, ours in zip(MODELS, runs, expected, strict=True):
        pairs = zip(run["quantiles"], ours, strict=True)
        work = f"Latest K of {model}: " + ", ".join(f"{a:.4g} for {b:.4g}" for a, b in pairs)
        measure = f"greatest log ratio to fitcap's ({run['divergences']} divergences)"
        found.append((work, measure, np.abs(np.log(run["quantiles"] / ours)).max(), "near 0"))
    return found


def rows() -> list[tuple[str, str, float, str]]:
    if importlib.util.find_spec("numpyro") is None:
        raise FileNotFoundError("numpyro is absent; it is in the bench extra.")
    write_bytecode()
    return [row for name in SERIES for row in rows_of(name)]


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
