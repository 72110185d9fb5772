"""A posterior or a bootstrap in words."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fitcap.display.document import Document, Section, TextTable
from fitcap.display.text import sections, tables
from fitcap.display.text.findings import capacity_with_status
from fitcap.display.text.summaries import estimates_line, fit_title
from fitcap.display.views import DrawsView, is_posterior
from fitcap.support.digits import Estimate


def of_draws(draws: DrawsView, level: float = 0.95) -> Document:
    """A posterior or a bootstrap in full, with the warnings of its fit."""
    fit = draws.fit
    return Document(
        f"{_kind(draws)} of {fit_title(fit)}",
        [
            sections.reading(fit.series),
            sections.method(fit),
            *draws_sections(draws, level),
            sections.warnings([*fit.warnings, *draws.warnings]),
        ],
    )


def with_draws(document: Document, drawn: Sequence[DrawsView], level: float) -> Document:
    """A fit's document with what each of its draws adds, before the warnings that end it."""
    *body, warnings = document.sections
    added = [section for draws in drawn for section in draws_sections(draws, level)]
    cautions = [str(caution) for draws in drawn for caution in draws.warnings]
    ending = replace(warnings, blocks=[*warnings.blocks, *cautions])
    return Document(document.title, [*body, *added, ending])


def draws_line(draws: DrawsView) -> str:
    """The model, the noise and the parameters."""
    return estimates_line(_kind(draws), draws.fit, parameter_estimates(draws, 0.95))


def draws_sections(draws: DrawsView, level: float) -> list[Section]:
    """What the draws add to their fit: the parameters, and K(t) if it changes."""
    fit, found = draws.fit, parameter_estimates(draws, level)
    if is_posterior(draws):
        found |= tables.estimates(draws.noise_params) if level == 0.95 else {}
        outcome = "converged" if draws.converged else "did not converge"
        about = (
            f"Medians and central intervals of {len(draws.draws):,} draws. The sampler {outcome}, "
            f"with an effective sample size of {draws.ess:,.0f}."
        )
    else:
        about = f"Intervals from {len(draws.draws):,} refits of simulated series."
    table = tables.parameter_table(fit, found, level)
    return [
        Section(f"{_kind(draws)} parameters", [about, table]),
        Section(f"{_kind(draws)} capacity K(t)", _capacity(draws, level)),
    ]


def parameter_estimates(draws: DrawsView, level: float) -> dict[str, Estimate]:
    """Each parameter in words."""
    instants = tables.instants(draws.fit.model)
    rows = zip(
        draws.intervals(level).iterrows(), draws.fit.intervals(level).iterrows(), strict=True
    )
    return {str(name): _beside(draws, row, own, name in instants) for (name, row), (_, own) in rows}


def _capacity(draws: DrawsView, level: float) -> list[TextTable]:
    fit = draws.fit
    if fit.model.capacity_kind != "changing":
        return []
    times = sections.capacity_times(fit)
    alone = capacity_with_status(fit, times, level)
    rows = zip(draws.capacity(times, level).iterrows(), alone.iterrows(), strict=True)
    found = {t: _beside(draws, row, own, False) for (t, row), (_, own) in rows}
    return [tables.timetable(fit.series, found, level)]


def _beside(draws: DrawsView, drawn: pd.Series, alone: pd.Series, is_time: bool) -> Estimate:
    """What the draws give for a quantity, without passing off a limit that the data do not set."""
    status, in_time_of = alone["status"], draws.fit.series if is_time else None
    is_flat = status == "unidentifiable"
    above = alone["high"] == np.inf
    below = alone["low"] == -np.inf or (status == "open" and alone["low"] == 0)
    if is_posterior(draws) and status != "fixed" and (above or below or is_flat):
        limits = (
            "limits" if above == below or is_flat else "upper limit" if above else "lower limit"
        )
        found = tables.row_estimate(drawn[["value", "low", "high"]], in_time_of)
        return Estimate(None, found.interval, f"{limits} from the prior")
    return tables.row_estimate(pd.Series({"status": status, **drawn}), in_time_of)


def _kind(draws: DrawsView) -> str:
    return "Posterior" if is_posterior(draws) else "Bootstrap"
