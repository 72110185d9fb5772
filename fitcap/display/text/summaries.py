"""Each kind of result as a document, and as one line."""

import numpy as np
import pandas as pd

from fitcap.display import axis
from fitcap.display.document import Document, Section, TextTable
from fitcap.display.text import advice, findings, sections, tables
from fitcap.display.text.outlook import Forecast
from fitcap.display.views import BacktestView, ComparisonView, FitView
from fitcap.display.wording import counted, percent, printable
from fitcap.series import Series
from fitcap.support.digits import Estimate, number, share

_MOST_ROWS = 20


def fit_title(fit: FitView) -> str:
    """The series, the model and the noise."""
    return f"{axis.subject(fit.series)}: {fit.model.name} model, {fit.noise} noise"


def of_fit(
    fit: FitView,
    level: float = 0.95,
    forecast: Forecast | None = None,
    options: pd.DataFrame | None = None,
) -> Document:
    """A fit in full, with any table of harvest options."""
    return Document(
        fit_title(fit),
        [
            Section(
                "",
                findings.about_fit(fit, level, fit.comparison)
                + (forecast.headline if forecast else []),
            ),
            sections.reading(fit.series),
            sections.method(fit),
            sections.parameters(fit, level),
            sections.capacity(fit, level),
            # The default's landmarks and r(t) rest on one model among many; its report has them.
            *(
                []
                if findings.is_averaged(fit) and not findings.is_harvested(fit)
                else [sections.rate(fit, level), sections.landmarks(fit)]
            ),
            advice.options(fit.series, options),
            sections.forecast(forecast),
            # What is open is said in the first lines and in the table.
            sections.warnings(
                w for w in fit.warnings if w.code != "open" or not findings.is_averaged(fit)
            ),
        ],
    )


def comparison_title(comparison: ComparisonView) -> str:
    """The series and the number of models."""
    return (
        f"{axis.subject(comparison.series)}: {counted(len(comparison.weights), 'model')} compared"
    )


def of_comparison(
    comparison: ComparisonView, level: float = 0.95, forecast: Forecast | None = None
) -> Document:
    """A comparison in full."""
    series, best = comparison.series, comparison.best
    return Document(
        comparison_title(comparison),
        [
            Section(
                "",
                findings.about_comparison(comparison, level)
                + (forecast.headline if forecast else []),
            ),
            sections.reading(series),
            sections.ranking(comparison),
            sections.shared_capacity(comparison, level),
            sections.forecast(forecast, "Forecast, averaged over the models"),
            sections.warnings(best.warnings, f"Warnings for {best.model.name}"),
        ],
    )


def backtest_title(backtest: BacktestView) -> str:
    """The series and the model."""
    model = "the best model at each origin" if backtest.model == "auto" else backtest.model
    return f"{axis.subject(backtest.series)}: backtest of {model}"


def of_backtest(backtest: BacktestView) -> Document:
    """Errors and coverage by horizon."""
    made, table = backtest.forecasts, backtest.table
    error, baseline, coverage = _overall(backtest)
    finding = (
        f"{counted(len(made), 'forecast')} from {counted(made['origin'].nunique(), 'origin')} "
        f"missed by {share(error)}, against {share(baseline)} for the baseline of continuing the "
        f"recent growth rate. Their {percent(backtest.level)} intervals held {share(coverage)} of "
        "the observations."
    )
    rows = [
        [
            number(horizon, 4, is_time=True),
            f"{table.loc[horizon, 'forecasts']}",
            *map(share, table.loc[horizon, ["error", "baseline_error", "coverage"]]),
        ]
        for horizon in axis.spread(table.index.to_numpy(), _MOST_ROWS + 1)
    ]
    header = ["horizon", "forecasts", "error", "baseline error", "coverage"]
    notes = ["An error is the sum of the absolute misses over the sum of the observations."]
    if backtest.model == "auto":
        used = made.drop_duplicates("origin")["model"].value_counts()
        notes.append(f"Origins by model: {', '.join(f'{m} {n}' for m, n in used.items())}.")
    return Document(
        backtest_title(backtest),
        [
            Section("", [finding]),
            sections.reading(backtest.series),
            Section("By horizon", [TextTable(header, rows, ">>>>>")]),
            Section("Notes", [*notes, *backtest.notes]),
        ],
    )


def of_implied_capacity(series: Series, capacity: pd.DataFrame, level: float) -> Document:
    """A table from `implied_capacity`."""
    shown = capacity.reindex(axis.spread(capacity.index.to_numpy(), _MOST_ROWS + 10))
    blocks: list[str | TextTable] = [tables.timetable(series, tables.estimates(shown), level)]
    if len(shown) < len(capacity):
        blocks.append(f"These are {len(shown)} of {len(capacity):,} times; --json gives them all.")
    return Document(
        f"{axis.subject(series)}: capacity implied by the growth rate",
        [
            Section("", [capacity.attrs["note"]]),
            sections.reading(series),
            Section("Implied capacity K(t)", blocks),
        ],
    )


def fit_line(fit: FitView) -> str:
    """The model, the noise and the parameters."""
    return estimates_line("Fit", fit, tables.parameter_estimates(fit))


def estimates_line(kind: str, fit: FitView, found: dict[str, Estimate]) -> str:
    """One line for any result that has a table of the fit's parameters."""
    listed = ", ".join(_in_brief(name, one) for name, one in found.items())
    return printable(f"<{kind} of {fit_title(fit)}; {listed}>")


def comparison_line(comparison: ComparisonView) -> str:
    """The leading models and their weights."""
    leaders = (f"{name} {share(comparison.weights[name])}" for name in comparison.plausible[:3])
    return printable(f"<Comparison of {comparison_title(comparison)}; {', '.join(leaders)}>")


def backtest_line(backtest: BacktestView) -> str:
    """The error and coverage over all horizons."""
    error, baseline, coverage = map(share, _overall(backtest))
    return printable(
        f"<Backtest of {axis.subject(backtest.series)}: {backtest.model}; error {error} "
        f"(baseline {baseline}), coverage {coverage} at {percent(backtest.level)}>"
    )


def _in_brief(name: str, found: Estimate) -> str:
    if found.remark == "unidentifiable":
        return f"{name} unidentifiable"
    return f"{name} {found}" if found.value is None else f"{name} = {found.value}"


def _overall(backtest: BacktestView) -> tuple[float, float, float]:
    """The error, the baseline's error and the coverage, over every forecast."""
    made = backtest.forecasts
    observed = made["observed"]
    size = observed.abs().sum() or np.nan
    error, baseline = ((made[c] - observed).abs().sum() / size for c in ("value", "baseline"))
    return error, baseline, observed.between(made["low"], made["high"]).mean()
