"""Results as strict JSON. The keys are a promise to users' scripts: docs/cli.md lists them."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from fitcap.display.text.findings import capacity_with_status, is_harvested, posterior_of
from fitcap.display.text.outlook import Forecast
from fitcap.display.text.people import slowing_of
from fitcap.display.text.together import is_tested
from fitcap.results.backtesting import Backtest
from fitcap.results.comparison import Comparison
from fitcap.results.difference import Difference
from fitcap.results.draws import Sampled
from fitcap.results.fit import Fit
from fitcap.results.posterior import Posterior
from fitcap.results.ranking import Ranking
from fitcap.results.recovering import Recovery
from fitcap.results.retrospection import Retrospective
from fitcap.results.together import JointFit
from fitcap.series.base import VITAL, Series
from fitcap.series.scenario import Outlook
from fitcap.uncertainty.diagnostics import Caution

Record: TypeAlias = dict[str, Any]


def as_json(record: Record) -> str:
    """The record with null for whatever is infinite or undefined."""
    return json.dumps(_strict(record), indent=2, allow_nan=False) + "\n"


def of_series(series: Series | None) -> Record | None:
    """What was read."""
    if series is None:
        return None
    source = series.source
    return {
        "file": source.file,
        "name": series.name,
        "points": len(series),
        "first": series.t[0],
        "last": series.t[-1],
        "time_column": source.time_column,
        "value_column": source.value_column,
        "sigma_column": source.sigma_column,
        "selection": dict(source.selection),
        "left_out": [asdict(entry) for entry in source.left_out],
        "notes": source.notes,
        "dates": source.dates,
        "driver": of_series(series.driver),
        "drivers": {name: of_series(each) for name, each in series.drivers.items()},
        "events": series.events,
        "surveys": series.surveys and series.surveys.names,
        "removals": of_series(series.removals),
        "timing": series.removals and series.timing,
        "capacity": of_series(series.capacity),
        **{role: of_series(getattr(series, role)) for role in VITAL},
    }


def of_fit(fit: Fit, level: float) -> Record:
    """The estimates, the curves at the observations' times, and the warnings."""
    has_test = fit.model.needs_driver or fit.comparison is not None
    return {
        "model": fit.model.name,
        "noise": fit.noise,
        "level": level,
        "t0": fit.t0,
        "params": _by_name(fit.intervals(level)),
        "noise_params": fit.noise_values,
        "combinations": _by_name(fit.combinations),
        "alternatives": fit.alternatives,
        "landmarks": _by_name(fit.landmarks),
        "capacity": rows(capacity_with_status(fit, None, level)),
        "population": rows(fit.population(level=level)),
        "rate": rows(fit.rate(level=level)) if fit.model.path == "rate" else None,
        "loglik": fit.loglik,
        "aicc": fit.aicc,
        "bic": fit.bic,
        "rss": fit.rss,
        "noise_aicc": fit.noise_aicc,
        "driver_effects": _by_name(fit.driver_effects(level)) if has_test else {},
        "event_effects": _by_name(fit.event_effects(level)) if has_test else {},
        "comparison": fit.comparison and of_ranking(fit.comparison),
        **_of_answers(fit, level),
        "slowing": _of_slowing(fit.series),
        "warnings": _cautions(fit.warnings),
        "data": of_series(fit.series),
    }


def _of_answers(fit: Fit, level: float) -> Record:
    """What a posterior adds. For an optimum, each entry is null."""
    if posterior_of(fit) is None:
        return dict.fromkeys(("trend", "change", "diagnostics", "sensitivity"))
    sensitivity = fit.sensitivity()
    return {
        "trend": asdict(fit.trend(level=level)),
        "change": asdict(fit.change(level=level)),
        "diagnostics": fit.diagnostics._asdict(),
        "sensitivity": {"verdict": sensitivity.verdict, "table": rows(sensitivity.table)},
    }


def _of_slowing(series: Series) -> Record | None:
    found = slowing_of(series)
    return found and found._asdict() | {"through_births": found.through_births}


def of_forecast(ahead: Forecast | None) -> Record:
    """The forecast and what it assumes. Without one, each entry is null."""
    if ahead is None:
        names = "forecast", "forecast_of", "scenario", "scenarios", "harvest", "chance_below"
        return dict.fromkeys([*names, "peak"])
    drivers, plan = ahead.outlook.scenario.drivers, ahead.outlook.scenario.removals
    return {
        "forecast": rows(ahead.table),
        "forecast_of": "observation" if ahead.fit.model.is_seen_directly else "population",
        "scenario": of_series(next(iter(drivers.values()), None)),
        "scenarios": {name: of_series(each) for name, each in drivers.items()},
        "harvest": of_series(plan) if isinstance(plan, Series) else plan,
        "chance_below": rows(ahead.risk),
        "peak": (peak := ahead.peak)
        and {"probability": peak.probability, "verdict": peak.verdict, **_by_name(peak.table)},
    }


def of_harvest(fit: Fit, options: pd.DataFrame | None, level: float) -> Record:
    """The status under any removals, and the table of any options."""
    has_status = is_harvested(fit) and (fit.comparison or fit.model.capacity_kind != "none")
    facts = {} if options is None else {**options.attrs, "plans": options.to_dict("records")}
    return {
        "status": rows(fit.status(level=level)) if has_status else None,
        "harvest_options": facts or None,
    }


def of_joint(
    joint: JointFit, tests: Iterable[Difference], level: float, until: float | None
) -> Record:
    """The common parameters, the tests, and each series."""
    correlations, series = joint.correlations, {}
    for name, fit in joint.fits.items():
        is_ahead = until is not None and until > fit.series.t[-1]
        ahead = Forecast.of(fit, fit.predict, Outlook(until if is_ahead else None), level)
        series[name] = {
            "t0": fit.t0,
            "params": _by_name(fit.intervals(level)),
            "noise_params": fit.noise_values,
            "landmarks": _by_name(fit.landmarks),
            "capacity": rows(capacity_with_status(fit, None, level)),
            "population": rows(fit.population(level=level)),
            "forecast": ahead and rows(ahead.table),
            "warnings": _cautions(fit.warnings),
            "data": of_series(fit.series),
        }
    fields = "name", "among", "differs", "p_value", "kind", "between", "value", "low", "high"
    return {
        "model": joint.model.name,
        "noise": joint.noise,
        "level": level,
        "roles": joint.roles,
        "covariates": joint.covariates.to_dict(),
        "driver_effects": _by_name(joint.driver_effects(level)) if is_tested(joint) else {},
        "params": _by_name(joint.intervals(level)),
        "correlations": None if correlations is None else _by_name(correlations),
        "loglik": joint.loglik,
        "aic": joint.aic,
        "differences": [
            {key: getattr(test, key) for key in (*fields, "verdict")}
            | {"groups": _by_name(test.table)}
            for test in tests
        ],
        "series": series,
        "left_out": joint.left_out,
        "warnings": _cautions(joint.warnings),
    }


def of_draws(draws: Sampled, level: float) -> Record:
    """A posterior or a bootstrap."""
    record = {
        "draws": len(draws.draws),
        "params": _by_name(draws.intervals(level)),
        "capacity": rows(draws.capacity(level=level)),
        "warnings": _cautions(draws.warnings),
    }
    if isinstance(draws, Posterior):
        record |= {"ess": draws.ess, "converged": draws.converged}
    return record


def of_ranking(comparison: Ranking[Fit]) -> Record:
    """The models in order, and what their order shows."""
    return {
        "best": comparison.best.model.name,
        "criterion": comparison.criterion,
        "models": rows(comparison.table.loc[list(comparison.fits)].drop(columns="reason")),
        "plausible": comparison.plausible,
        "failures": comparison.failures,
        "skipped": comparison.skipped,
        "capacity_changes": comparison.capacity_changes,
        "finding": comparison.finding,
        "probabilities": comparison.probabilities,
        "verdict": comparison.verdict,
        "driver_matters": comparison.driver_matters,
        "driver_verdict": comparison.driver_verdict,
    }


def of_comparison(comparison: Comparison, level: float) -> Record:
    """The ranking, K(t) across the plausible models, and the best one's warnings."""
    return of_ranking(comparison) | {
        "level": level,
        "capacity": rows(comparison.capacity(level=level)),
        "driver_effects": _by_name(comparison.driver_effects(level)),
        "event_effects": _by_name(comparison.best.event_effects(level)),
        **_of_answers(comparison.best, level),
        "warnings": _cautions(comparison.best.warnings),
        "data": of_series(comparison.series),
    }


def of_backtest(backtest: Backtest) -> Record:
    """The scores by horizon, and every forecast."""
    return {
        "model": backtest.model,
        "level": backtest.level,
        "horizons": rows(backtest.table),
        "forecasts": backtest.forecasts.to_dict("records"),
        "notes": backtest.notes,
        "data": of_series(backtest.series),
    }


def of_retrospective(found: Retrospective) -> Record:
    """Each refit, with its K(t)."""
    pairs = zip(found.table.to_dict("records"), found.capacities, strict=True)
    return {
        "level": found.level,
        "holds_still": found.holds_still,
        "verdict": found.verdict,
        "fits": [{**row, "capacity": rows(K)} for row, K in pairs],
        "notes": found.notes,
        "data": of_series(found.series),
    }


def of_recovery(found: Recovery) -> Record:
    """How each parameter fares, and how K would with a longer series."""
    return {
        "model": found.model.name,
        "noise": found.noise,
        "level": found.level,
        "points": len(found.series),
        "failures": found.failures,
        "params": _by_name(found.table),
        "subject": found.subject,
        "horizons": rows(found.horizons),
        "verdict": found.verdict,
    }


def rows(table: pd.DataFrame | None) -> list[Any] | None:
    """One record a row, with its index."""
    return None if table is None else table.reset_index().to_dict("records")


def _by_name(table: pd.DataFrame) -> Mapping[Any, Any]:
    return table.to_dict("index")


def _cautions(cautions: Iterable[Caution]) -> list[Record]:
    return [{"code": caution.code, "message": caution.message} for caution in cautions]


def _strict(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
