"""The default answer, with no options given: on known worlds, real series and our own models.

Name the studies to run; `--most` thins the larger collections. `--half tuning` and `--seed 1` are
what the priors were chosen on.
"""

import time

import numpy as np
import pandas as pd

import fitcap
from benchmarks import worlds
from benchmarks.common import countries, parser, run_each, sharpness
from benchmarks.holdouts import COLLECTIONS, PEERS, Holdout, half_of, holdouts, peer_limits
from benchmarks.scenarios import scenario


def held(band: pd.DataFrame, K: np.ndarray) -> float:
    return float(np.mean((band["low"] <= K) & (K <= band["high"])))


def in_a_world(kind: str, seed: int, index: int, model: str) -> dict:
    series, t, K = worlds.world(kind, seed, index)
    started = time.process_time()
    fit = fitcap.fit(series, model)
    band = fit.capacity(t)
    return {
        "kind": kind,
        "held": held(band, K),
        "score": worlds.band_score(band["low"], band["high"], K).mean(),
        "open": np.isinf(band["high"]).mean(),
        "error": np.abs(np.log(band["value"] / K)).to_numpy(),
        "claims": bool(fit.comparison and fit.comparison.capacity_changes),
        "seconds": time.process_time() - started,
    }


def known_worlds(args, kinds=worlds.CONSTANT + worlds.CHANGING, model="auto") -> None:
    tasks = [(kind, args.seed, i, model) for kind in kinds for i in range(args.sets)]
    rows = pd.DataFrame(run_each(in_a_world, tasks, args.jobs))
    groups = {kind: [kind] for kind in kinds} | {"all": kinds}
    groups |= {"constant": worlds.CONSTANT, "step, trend, hump": worlds.CHANGING[:3]}
    for name, members in groups.items():
        if len(part := rows[rows["kind"].isin(members)]):
            means = part[["held", "score", "open", "claims", "seconds"]].mean().round(3).to_dict()
            error = np.expm1(np.median(np.concatenate(part["error"].to_list())))
            print(f"{model:14}{name:18}{means} median error {error:.3f}", flush=True)


def further_worlds(args) -> None:
    known_worlds(args, worlds.FURTHER)


def free_capacity(args) -> None:
    known_worlds(args, worlds.CHANGING, "free-capacity")


def cut_about(series: fitcap.Series, seed: int, index: int) -> dict:
    early, late = np.random.default_rng([seed, index]).integers(5, 16, 2)
    parts = series, series.between(since=1960 + early), series.between(until=2024 - late)
    fits = [fitcap.fit(part) for part in parts]
    bands = pd.concat([fit.capacity([2000]) for fit in fits])
    return {
        "bands exclude each other": bands["low"].max() > bands["high"].min(),
        "capacity_changes flips": len({fit.comparison.capacity_changes for fit in fits}) > 1,
        "finding differs": len({fit.comparison.finding for fit in fits}) > 1,
        "claims a change": fits[0].comparison.capacity_changes,
        "band is open": np.isinf(bands["high"].iloc[0]),
    }


def stability(args) -> None:
    """Each country above 2 million: whole, and without 5 to 15 years at each end in turn."""
    large = half_of([s for s in countries().values() if s.N[-1] > 2e6], args.half, args.most)
    rows = run_each(cut_about, [(s, args.seed, i) for i, s in enumerate(large)], args.jobs)
    print(f"{len(rows)} countries", pd.DataFrame(rows).mean().round(3).to_dict(), flush=True)


def forecast(case: Holdout, model: str) -> dict:
    row = {name: case.judge(*ends)[1] for name, ends in peer_limits(case).items()}
    try:
        fit = fitcap.fit(case.past, model)
        table = fit.predict(case.t, case.level)
    except fitcap.FitcapError:
        return row | {"failed": 1}
    row["held"], row["score"] = case.judge(*table[["low", "high"]].to_numpy().T)
    row |= sharpness(fit) if model == "auto" else {}
    return row | {"failed": 0, "unbounded": not np.isfinite(row["score"])}


def forecasts(args) -> None:
    for collection in args.collections:
        cases = holdouts(collection, args.half, args.most)
        rows = pd.DataFrame(run_each(forecast, [(case, args.model) for case in cases], args.jobs))
        # A limit of 0 has no logarithm. Such a case is named, and left out of every method's score.
        means, scores = rows.mean(), ["score", *PEERS]
        means[scores] = rows.loc[np.isfinite(rows["score"]), scores].mean()
        means["of the best peer"] = means["score"] / means[list(PEERS)].min()
        means["its standard error"] = rows.loc[np.isfinite(rows["score"]), "score"].sem()
        print(f"{collection:10}{len(rows)}", means.round(3).to_dict(), flush=True)
        for i in rows.index[rows["failed"].eq(1) | rows["unbounded"].eq(True)]:
            print("  no bounded forecast:", cases[i].name)


def of_a_model(name: str, sigma: float, seed: int, index: int) -> dict:
    rng = np.random.default_rng([seed, fitcap.list_models().index(name), index])
    case = scenario(name, rng, int(rng.integers(30, 61)), even=True)
    fit, t = fitcap.fit(case.simulate(rng, sigma=sigma)), np.quantile(case.t, [0.2, 0.55, 0.9])
    return {
        "K changes": fit.comparison.capacity_changes,
        "plausible": name in fit.comparison.plausible,
        "held": held(fit.capacity(t), case.curve("capacity", t)),
    }


def own_models(args) -> None:
    for name in ("logistic", "bi-logistic", "safuan", "thornley-france"):
        tasks = [
            (name, 0.04 if name == "logistic" else 0.02, args.seed, i) for i in range(args.sets)
        ]
        means = pd.DataFrame(run_each(of_a_model, tasks, args.jobs)).mean()
        print(f"{name:16}", means.round(3).to_dict(), flush=True)


STUDIES = {
    study.__name__: study
    for study in (known_worlds, further_worlds, free_capacity, stability, forecasts, own_models)
}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("studies", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    options.add_argument("--sets", type=int, default=100, help="of each kind")
    options.add_argument("--half", choices=["test", "tuning"], default="test")
    options.add_argument("--most", type=int, default=200, help="series from each collection")
    options.add_argument("--collections", nargs="+", default=COLLECTIONS)
    options.add_argument("--model", default="auto", help="the one that forecasts")
    args = options.parse_args()
    for name in args.studies:
        STUDIES[name](args)


if __name__ == "__main__":
    main()
