"""Marginal likelihoods against nested sampling, for 20 pairs of a model and a real series.

Both get the same density. dynesty has 200 live points and random walks, since its ellipsoids suit
these posteriors badly, and calls the density for one point at a time. Either's error falls as the
root of its time, which gives the ratio at equal error.
"""

import time

import numpy as np
import pandas as pd
from scipy import special

import fitcap
from benchmarks.common import countries, parser, run_each
from benchmarks.holdouts import half_of, long_series
from fitcap.estimation.density import Density
from fitcap.estimation.evidence import Evidence, refine
from fitcap.estimation.modes import Modes
from fitcap.likelihoods.binding import bind
from fitcap.likelihoods.options import FitOptions
from fitcap.likelihoods.problem import Problem
from fitcap.models.core.starts import candidates

MODELS = (
    "free-capacity",
    "logistic",
    "bi-logistic",
    "gompertz",
    "free-rate",
    "exponential",
    "safuan",
)


def ours(series: fitcap.Series, name: str, noise: str, seed: int) -> tuple[Density, float, float]:
    model = fitcap.get_model(name)
    problem = Problem(series, model, FitOptions.of(model))
    likelihood = bind(noise, problem)
    starts = likelihood.starts(candidates(problem.space, problem.frame, series.N))
    modes = Modes(likelihood, Density, starts, model.candidates_polished + 1)
    evidence = Evidence(modes, np.random.default_rng(seed))
    refine([evidence], np.zeros(1), 1600, np.ones((1, 1)))
    return modes.density, evidence.log_evidence, evidence.sampler.error


def theirs(density: Density, seed: int) -> tuple[float, float]:
    """Nested sampling from normal distributions, which are the priors where a point has any."""
    import dynesty

    space, more = density.likelihood.space, density.size - len(density.priors)
    centres, spreads = np.array([(p.centre, p.spread) for p in density.priors] + [(0, 1)] * more).T
    box = np.append(space.lower, [-np.inf] * more), np.append(space.upper, [np.inf] * more)
    below, above = (special.ndtr((end - centres) / spreads) for end in box)
    log_mass = np.log(np.sqrt(2 * np.pi) * spreads * (above - below)).sum()

    def from_cube(u):
        return centres + spreads * special.ndtri(below + u * (above - below))

    def log_likelihood(x):
        return max(
            density(x[None])[0] + np.sum(((x - centres) / spreads) ** 2) / 2 + log_mass, -1e30
        )

    rng = np.random.default_rng(seed)
    sampler = dynesty.NestedSampler(
        log_likelihood, from_cube, density.size, nlive=200, sample="rwalk", rstate=rng
    )
    sampler.run_nested(dlogz=0.5, print_progress=False)
    return sampler.results["logz"][-1], sampler.results["logzerr"][-1]


def both(label: str, series: fitcap.Series, name: str, noise: str, seed: int) -> dict:
    with np.errstate(all="ignore"):
        ours(series, name, noise, seed)  # So that nothing is left to load.
        started = time.process_time()
        density, log_evidence, error = ours(series, name, noise, seed)
        between = time.process_time()
        nested, its_error = theirs(density, seed)
    ratio = (time.process_time() - between) / (between - started)
    return {
        "pair": f"{label}, {name}, {noise}",
        "ln Z": log_evidence,
        "error": error,
        "dynesty": nested,
        "its error": its_error,
        "standard errors apart": (log_evidence - nested) / np.hypot(error, its_error),
        "time": ratio,
        "time at equal error": ratio * (its_error / error) ** 2,
    }


def main() -> None:
    args = parser(__doc__).parse_args()
    bundled = {name: fitcap.dataset(name).replace(drivers={}) for name in fitcap.list_datasets()}
    real = [*bundled.items(), *half_of(list(countries().items()), "test", 6)]
    real += half_of(long_series("gpdd_more.csv"), "test", 6)
    tasks = [(*pair, MODELS[i % len(MODELS)], "process-shocks") for i, pair in enumerate(real)]
    tasks += [
        ("yeast", bundled["carlson_yeast"], name, "normal") for name in ("logistic", "richards")
    ]
    rows = pd.DataFrame(run_each(both, [(*task, args.seed) for task in tasks], args.jobs))
    print(rows.round(2).to_string(index=False))
    agreeing = (rows["standard errors apart"].abs() < 2).sum()
    print(f"Within two standard errors: {agreeing} of {len(rows)}")
    print(rows[["error", "its error", "time", "time at equal error"]].median().round(3).to_dict())


if __name__ == "__main__":
    main()
