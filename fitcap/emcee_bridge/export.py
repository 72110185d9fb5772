"""A posterior in the form that ArviZ checks and compares."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from fitcap._types import Array
from fitcap.emcee_bridge.moves import GROUPS
from fitcap.errors import FitcapError
from fitcap.likelihoods.base import Likelihood, Sets
from fitcap.uncertainty.draws import Stratum


def to_arviz(stratum: Stratum, columns: Mapping[str, Array], log_density: Array) -> Any:
    """See `Posterior.to_arviz`."""
    try:
        import arviz
    except ImportError as error:
        raise FitcapError("to_arviz needs ArviZ. Install it: pip install arviz") from error

    likelihood, sets = stratum.likelihood, stratum.sets
    series = likelihood.problem.series

    def by_chain(rows: Array) -> Array:
        return rows.reshape(GROUPS, -1, *rows.shape[1:]).copy()

    groups = {
        "posterior": {name: by_chain(column) for name, column in columns.items()},
        "sample_stats": {"lp": by_chain(log_density)},
        "observed_data": {"N": series.N.copy()},
        "posterior_predictive": {"N": by_chain(_replicas(likelihood, sets))},
    }
    pointwise = likelihood.pointwise(sets)
    is_scored = ~np.isnan(pointwise).all(axis=0)
    # A first count that only starts the filter has no density, so its group needs its own times.
    name, axis = ("N", "t") if is_scored.all() else ("later_N", "later_t")
    groups["log_likelihood"] = {name: by_chain(pointwise[:, is_scored])}
    labels = {
        "coords": {"t": series.t, axis: series.t[is_scored]},
        "dims": {"N": ["t"], name: [axis]},
    }
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, **labels)
    return arviz.from_dict(groups, **labels)


def _replicas(likelihood: Likelihood, sets: Sets) -> Array:
    """For each set, another series like the observed one."""
    rng, values = np.random.default_rng(0), likelihood.values(sets.x)
    rows = np.full((len(sets.x), len(likelihood.problem.series)), np.nan)
    for i, (shape, scale) in enumerate(zip(sets.shapes, sets.scales, strict=True)):
        own = {name: v[[i]] if np.ndim(v) else v for name, v in values.items()}
        try:
            rows[i] = likelihood.simulate(own, shape, scale, rng).N
        except FitcapError:  # A series that has exploded is no `Series`.
            continue
    return rows
