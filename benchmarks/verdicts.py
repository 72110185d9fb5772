"""How often fitcap claims what is not so: a changing capacity, or a limit to exponential growth.

Series have 30 to 80 evenly spaced points and 2% to 8% noise. Correlated noise has a lag-one
correlation of 0.5 to 0.9. The last rows, whose capacity does change, show the verdict's power.
"""

import numpy as np
import pandas as pd

import fitcap
from benchmarks.common import parser, run_each
from benchmarks.scenarios import scenario


def simulate(name: str, noise: str, seed: int, index: int) -> fitcap.Series:
    rng = np.random.default_rng([seed, fitcap.list_models().index(name), index])
    case = scenario(name, rng, int(rng.integers(30, 81)), even=True)
    span = np.ptp(case.t)
    if name == "exponential":
        case.truth["r"] = rng.uniform(0.5, 5) / span
    memory = -span / len(case.t) / np.log(rng.uniform(0.5, 0.9))
    sigma = rng.uniform(0.02, 0.08) * (5 / span if noise == "drift" else 1)
    return case.simulate(rng, noise=noise, sigma=sigma, correlation_time=memory)


def claim(*case) -> bool:
    return fitcap.compare(simulate(*case)).capacity_changes


def is_open(*case) -> bool:
    return fitcap.fit(simulate(*case), "logistic").params.at["K", "high"] == np.inf


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--sets", type=int, default=160, help="for each row")
    args, rows = options.parse_args(), []
    studies = [(is_open, "exponential", noise, 1) for noise in ("lognormal", "ar1", "drift")]
    studies += [(claim, "logistic", noise, 1) for noise in ("ar1", "drift")]
    studies += [(claim, name, "ar1", 4) for name in ("bi-logistic", "safuan")]
    for study, name, noise, fewer in studies:
        tasks = [(name, noise, args.seed, i) for i in range(args.sets // fewer)]
        share = np.mean(run_each(study, tasks, args.jobs))
        rows.append(
            (
                "K is open" if study is is_open else "capacity changes",
                name,
                noise,
                len(tasks),
                share,
            )
        )
    print(
        pd.DataFrame(rows, columns=["finding", "truth", "noise", "sets", "share"]).to_string(
            index=False
        )
    )


if __name__ == "__main__":
    main()
