"""Effective samples for each second of CPU time, against lmfit's emcee and PINTS, on 60 points.

The peers are given every benefit: they start within the posterior and pay for no warm-up, and
their sample size is emcee's usual estimate. fitcap pays for its warm-up, and its sample size is
its own stricter one, which covers the tails too. Warm-up is most of a run of the default length,
so the logistic is also run to ten times that size.
"""

import contextlib
import io
import statistics
import time
from collections.abc import Callable
from functools import partial

import emcee
import lmfit
import numpy as np
import pints
from scipy.integrate import odeint

import fitcap
from benchmarks.fitting import LOGISTIC, SAFUAN, T, logistic, safuan

SETS = 5
WALKERS = 32


def simulated(name: str, truth: dict[str, float], seed: int) -> fitcap.Series:
    model = fitcap.get_model(name)
    scatter = 0.03 * model.population(T, **truth).mean()
    return model.simulate(T, noise="normal", sigma=scatter, seed=seed, **truth)


def timed(work: Callable) -> tuple[float, object]:
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def worth(chains: np.ndarray) -> float:
    """The least effective size of chains indexed by (step, walker, parameter)."""
    return chains.shape[0] * chains.shape[1] / emcee.autocorr.integrated_time(chains, tol=0).max()


def ours(series: fitcap.Series, name: str, **options: int) -> tuple[float, np.ndarray]:
    """fitcap's rate over three runs, and draws from which the peers may start."""
    fitcap.fit(series, name, noise="normal").sample(seed=0, max_steps=10, progress=False)
    seconds = size = 0.0
    for seed in range(3):
        fit = fitcap.fit(series, name, noise="normal")
        spent, posterior = timed(partial(fit.sample, seed=seed, progress=False, **options))
        seconds, size = seconds + spent, size + posterior.ess
    return size / seconds, posterior.draws.sample(1000, random_state=0).to_numpy()


def walkers_from(draws: np.ndarray) -> np.ndarray:
    """Distinct draws, with the logarithm of sigma last, as lmfit has it."""
    start = np.random.default_rng(0).permutation(np.unique(draws, axis=0))[:WALKERS]
    return np.column_stack([start[:, :-1], np.log(start[:, -1])])


def run_lmfit(
    series: fitcap.Series, curve: Callable, truth: dict, draws: np.ndarray, steps: int
) -> tuple[float, np.ndarray]:
    """The seconds that a step takes, and the chains."""
    params = lmfit.create_params(**{name: {"value": v, "min": 0} for name, v in truth.items()})
    params.add("__lnsigma", 0.0)
    minimizer = lmfit.Minimizer(lambda p: curve(T, *(p[n].value for n in truth)) - series.N, params)
    options = {"nwalkers": WALKERS, "pos": walkers_from(draws), "is_weighted": False, "seed": 0}
    with contextlib.redirect_stdout(io.StringIO()):  # It prints that a chain is short.
        seconds, result = timed(lambda: minimizer.emcee(steps=steps, progress=False, **options))
    return seconds / steps, result.chain


def worth_of_a_step(series: fitcap.Series, name: str, draws: np.ndarray, steps: int) -> float:
    """lmfit's sampler and density over a fast solver: with solve_ivp it would take an hour."""
    model = fitcap.get_model(name)

    def density(points: np.ndarray) -> np.ndarray:
        possible = (points[:, :-1] > 0).all(axis=1)
        values = dict(zip(model.parameter_names, np.abs(points.T), strict=False))
        squares = ((model.population(T, **values) - series.N) ** 2).sum(axis=1)
        likelihood = -squares * np.exp(-2 * points[:, -1]) / 2 - len(T) * points[:, -1]
        return np.where(possible & np.isfinite(likelihood), likelihood, -np.inf)

    sampler = emcee.EnsembleSampler(WALKERS, draws.shape[1], density, vectorize=True)
    seeded = np.random.RandomState(0).get_state()
    sampler.run_mcmc(emcee.State(walkers_from(draws), random_state=seeded), steps)
    return worth(sampler.get_chain()) / steps


class SafuanByOdeint(pints.ForwardModel):
    def n_parameters(self) -> int:
        return 5

    def simulate(self, parameters: np.ndarray, times: np.ndarray) -> np.ndarray:
        r, b, c, K0, N0 = parameters

        def rates(y: np.ndarray, _: float) -> tuple[float, float]:
            return r * y[0] * (1 - y[0] / y[1]), y[1] * (b - c * y[0])

        return odeint(rates, (N0, K0), times)[:, 0]


def rate_of_pints(series: fitcap.Series, draws: np.ndarray, steps: int) -> float:
    problem = pints.SingleOutputProblem(SafuanByOdeint(), T, series.N)
    prior = pints.UniformLogPrior(np.zeros(6), 100 * draws.max(axis=0))
    density = pints.LogPosterior(pints.GaussianLogLikelihood(problem), prior)
    start, spread = np.median(draws, axis=0), np.cov(draws.T)
    controller = pints.MCMCController(density, 1, [start], spread, method=pints.HaarioBardenetACMC)
    controller.set_max_iterations(steps)
    controller.set_log_to_screen(False)
    np.random.seed(0)  # noqa: NPY002 - PINTS has no generator of its own.
    seconds, chains = timed(controller.run)
    return worth(chains.transpose(1, 0, 2)) / seconds


def rates_on(seed: int) -> list[tuple[float, float]]:
    """Our rate and the peer's for each row, on one pair of data sets."""
    series = simulated("logistic", LOGISTIC, seed)
    plain, draws = ours(series, "logistic")
    seconds, chains = run_lmfit(series, logistic, LOGISTIC, draws, 2500)
    by_lmfit = worth(chains) / len(chains) / seconds
    # Timed on both sides of the peer's long run, since a machine's speed drifts.
    plain = statistics.harmonic_mean([plain, ours(series, "logistic")[0]])
    longer = ours(series, "logistic", ess=10_000)[0]

    series = simulated("safuan", SAFUAN, seed)
    integrated, draws = ours(series, "safuan")
    seconds = run_lmfit(series, safuan, SAFUAN, draws, 20)[0]
    by_solve_ivp = worth_of_a_step(series, "safuan", draws, 4000) / seconds
    by_pints = rate_of_pints(series, draws, 15_000)
    return [
        (plain, by_lmfit),
        (longer, by_lmfit),
        (integrated, by_solve_ivp),
        (integrated, by_pints),
    ]


def rows() -> list[tuple[str, str, float, str]]:
    """(work, peer, ratio, target), where the ratio is the median over the data sets."""
    rates = np.array([rates_on(seed) for seed in range(SETS)])
    ratios, own = np.median(rates[..., 0] / rates[..., 1], axis=0), np.median(rates[..., 0], axis=0)
    labels = [
        ("Logistic", "speed of lmfit's emcee", 100),
        ("Tenfold logistic", "speed of lmfit's emcee", 100),
        ("Safuan", "speed of lmfit's emcee and solve_ivp", 200),
        ("Safuan", "speed of PINTS and odeint", 10),
    ]
    return [
        (f"{work} posterior ({rate:,.0f} samples/s)", peer, float(ratio), f"at least {target}")
        for (work, peer, target), rate, ratio in zip(labels, own, ratios, strict=True)
    ]


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
