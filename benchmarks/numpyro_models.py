"""`logistic` and `free-capacity` under `process-shocks` noise, written for NumPyro's NUTS.

The hidden states are integrated out by an extended Kalman filter. To sample them instead, for the
logistic on the US census, took as long to compile and over twice as long for each effective draw.
The times must be evenly spaced, and the spacing is the unit of time. Nothing here imports fitcap.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import NUTS, init_to_median

from benchmarks.processes import processor_time

STEPS = 1000  # Of warm-up, and then of sampling, in one chain: the least that is usual.


class Run(NamedTuple):
    """Processor seconds, and what they bought: the latest K's quantiles and its effective size."""

    preparing: float
    sampling: float
    quantiles: np.ndarray
    ess: float
    divergences: int


def integrated_process(tau: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """For a unit Ornstein-Uhlenbeck process over a step: its integral, what is kept of it, and the
    covariance that is added to both."""
    lost = -jnp.expm1(-1 / tau)
    area, both = tau**2 * (2 / tau - lost * (2 + lost)), tau * lost**2
    return tau * lost, 1 - lost, jnp.array([[area, both], [both, lost * (2 - lost)]])


def filtered(y: jax.Array, shocks: np.ndarray, values: dict) -> tuple[jax.Array, ...]:
    """ln L, and the mean and variance of the latest ln K.

    The state is ln N and the growth rate's departure; and, if K is free, ln K and its slope. Each
    row of `shocks` has a kind of step's chance, and its factors on usual noise, jumps and jolts.
    """
    is_free, r, error = "memory" in values, values["r"], values["independent_sigma"] ** 2
    size, log_K0 = 4 if is_free else 2, jnp.log(values["K0" if is_free else "K"])
    reach, kept, of_drift = integrated_process(values["correlation_time"])
    drift, jump, roughness = values["drift_sigma"] ** 2, values["shock_sigma"] ** 2, 0.0
    if is_free:
        travel, slope_kept, of_path = integrated_process(values["memory"])
        spans = (len(y) - 1) / values["memory"]
        roughness = (values["reach"] / values["memory"]) ** 2 / (2 * (spans + jnp.expm1(-spans)))

    def step(state: tuple, seen: jax.Array) -> tuple[tuple, jax.Array]:
        x, P = state
        log_K = x[2] + travel * x[3] / 2 if is_free else log_K0
        crowding = jnp.log1p(jnp.expm1(r) * jnp.exp(x[0] - log_K))
        slope, push = jnp.exp(-crowding), -jnp.expm1(-crowding) / crowding
        pushed, scale = push * reach, jnp.array([push, 1.0])
        n, F = x[0] + r - crowding + pushed * x[1], jnp.array([[slope, pushed], [0, kept]])
        if is_free:
            pull = 1 - slope
            on_path = jnp.array([[pull, pull * travel / 2], [0, 0], [1, travel], [0, slope_kept]])
            F = jnp.hstack([jnp.pad(F, ((0, 2), (0, 0))), on_path])
            G = jnp.array([[pull / 2, 0], [0, 0], [1, 0], [0, 1]])
            x = jnp.array([n, kept * x[1], x[2] + travel * x[3], slope_kept * x[3]])
            P = _carried(F, P) + roughness * _carried(G, of_path)
        else:
            x, P = jnp.array([n, kept * x[1]]), _carried(F, P)

        usual = drift * of_drift * jnp.outer(scale, scale)
        usual = usual.at[0, 0].add(values["process_sigma"] ** 2 * push * (1 + slope) / 2)
        jolted = jnp.array([pushed, kept])
        sources = jnp.array([usual, jump * np.diag([1.0, 0]), jump * jnp.outer(jolted, jolted)])
        added = (shocks[:, 1:, None, None] * sources).sum(axis=1)
        surprise, variances = seen - x[0], P[0, 0] + error + added[:, 0, 0]
        logs = np.log(shocks[:, 0]) - (surprise**2 / variances + jnp.log(variances)) / 2
        # One Gaussian takes the place of the mixture, with the same mean.
        weights = jax.nn.softmax(logs - jnp.log(variances))
        P = P + jnp.pad((weights[:, None, None] * added).sum(axis=0), (0, size - 2))
        gain = P[0] / (P[0, 0] + error)
        return (x + gain * surprise, P - jnp.outer(gain, P[0])), jax.nn.logsumexp(logs)

    x = jnp.array([y[0], 0, log_K0, 0])[:size]
    P = jnp.diag(jnp.array([error, drift, 0, roughness])[:size])
    (x, P), logs = jax.lax.scan(step, (x, P), y[1:])
    return (logs.sum(), x[2], P[2, 2]) if is_free else (logs.sum(), log_K0, 0.0)


def _carried(F: jax.Array, P: jax.Array) -> jax.Array:
    """F P F', as sums that XLA can fuse."""
    return ((F[:, :, None] * P).sum(axis=1)[:, None, :] * F).sum(axis=2)


def model(y: np.ndarray, shocks: np.ndarray, priors: Mapping[str, tuple]) -> Callable[[], None]:
    """Each prior is a normal's mean, deviation and ends, on the parameter's logarithm."""
    centre, spread, low, high = np.array([*priors.values()]).T

    def population() -> None:
        prior = distributions.TruncatedNormal(centre, spread, low=low, high=high)
        values = dict(zip(priors, jnp.exp(numpyro.sample("logs", prior)), strict=True))
        loglik, *latest = filtered(jnp.asarray(y), shocks, values)
        numpyro.factor("counts", loglik)
        numpyro.deterministic("latest", jnp.array(latest))

    return population


def sample(y: np.ndarray, shocks: np.ndarray, priors: Mapping[str, tuple], tails: tuple) -> Run:
    """Warm-up and sampling are one compiled function, so that the second pays for no compiling."""
    numpyro.enable_x64()
    started = processor_time()
    kernel = NUTS(model(y, shocks, priors), dense_mass=True, init_strategy=init_to_median)
    # Left to itself, NumPyro would compile each operation of the start separately.
    state = jax.jit(lambda key: kernel.init(key, STEPS, None, (), {}))(jax.random.PRNGKey(0))
    derive = kernel.postprocess_fn((), {})

    def step(state: tuple, _: None) -> tuple:
        state = kernel.sample(state, (), {})
        return state, (derive(state.z)["latest"], state.diverging)

    advance = jax.jit(lambda state: jax.lax.scan(step, state, length=STEPS)).lower(state).compile()
    state = jax.block_until_ready(advance(state))[0]
    warm = processor_time()
    latest, diverging = map(np.asarray, advance(state)[1])
    ended = processor_time()

    K = np.exp(np.random.default_rng(0).normal(latest[:, 0], np.sqrt(latest[:, 1])))
    quantiles = np.quantile(K, tails)
    ess = np.mean([effective_sample_size(1.0 * (K[None] <= end)) for end in quantiles[[0, -1]]])
    return Run(warm - started, ended - warm, quantiles, float(ess), int(diverging.sum()))
