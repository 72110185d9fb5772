"""Time and memory of a logistic fit with its intervals, on 100,000 points against 10,000."""

import time
import tracemalloc

import numpy as np

import fitcap

NOISES = {
    "normal": {"sigma": 20},
    "lognormal": {"sigma": 0.05},
    "ar1": {"sigma": 0.05},
    "drift": {"sigma": 0.002},
    "negative-binomial": {"sigma": 0.2},
    "process": {"process_sigma": 0.03},
}
SETS = 3


def simulate(noise: str, points: int, seed: int) -> fitcap.Series:
    return fitcap.get_model("logistic").simulate(
        np.linspace(0, 100, points),
        noise=noise,
        correlation_time=1.0,
        independent_sigma=0.01,
        seed=seed,
        r=0.1,
        K=1000,
        N0=30,
        **NOISES[noise],
    )


def seconds(series: fitcap.Series, noise: str) -> float:
    started = time.perf_counter()
    fitcap.fit(series, "logistic", noise=noise).intervals()
    return time.perf_counter() - started


def peak_bytes(series: fitcap.Series, noise: str) -> int:
    tracemalloc.start()
    seconds(series, noise)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rows() -> list[tuple[str, str, float, str]]:
    found = []
    for noise in NOISES:
        seconds(simulate(noise, 1000, 0), noise)
        sizes = [
            [simulate(noise, points, seed) for seed in range(SETS)] for points in (10**4, 10**5)
        ]
        # The short series is timed on both sides of the long, since a machine's speed drifts.
        times = np.array(
            [
                [seconds(series, noise) for series in (short, long, short)]
                for short, long in zip(*sizes, strict=True)
            ]
        )
        small, large = np.median(times[:, ::2].mean(axis=1)), np.median(times[:, 1])
        low, high = (peak_bytes(each[0], noise) for each in sizes)
        work = f"100,000 points, {noise}"
        found.append((f"{work} ({large:.1f} s)", "time of 10,000", large / small, "at most 12"))
        found.append(
            (f"{work} ({high / 1e6:.0f} MB)", "memory of 10,000", high / low, "at most 12")
        )
    return found


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
