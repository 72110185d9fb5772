"""The small results that a fit's methods return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitcap.display import axis
from fitcap.display.document import Document, Section, TextTable
from fitcap.results.shown import Shown
from fitcap.selection.averaged import AveragedInference
from fitcap.selection.odds import in_percent
from fitcap.selection.sensitivity import Trial
from fitcap.support.digits import estimate


class Paths(NamedTuple):
    """Joint draws of the true population and its capacity: a draw a row, and a time a column."""

    N: pd.DataFrame
    K: pd.DataFrame


@dataclass(frozen=True)
class Trend:
    """The mean growth of ln N in unit time, with its interval, and the same in words."""

    value: float
    low: float
    high: float
    verdict: str

    def __str__(self) -> str:
        return self.verdict


@dataclass(frozen=True)
class Change(Trend):
    """The later K over the earlier, and the probabilities that it materially `rose` or `fell`."""

    rose: float
    fell: float


@dataclass(frozen=True, eq=False)
class Peak:
    """Whether the population has peaked by some time; and if so, when and how high.

    Attributes:
        probability: That it has.
        table: The rows `time` and `size`, given that it has, in the form of `Fit.params`.
        verdict: All this in words.
    """

    probability: float
    table: pd.DataFrame
    verdict: str

    def __str__(self) -> str:
        return self.verdict


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Shown):
    """How far the answer moves when each prior has twice, or half, its variance.

    Attributes:
        table: By `prior` and `change`: the latest K as `value`, `low` and `high`; and for a
            comparison the `finding` and each of its probabilities.
        verdict: In words, what owes most to a prior.
    """

    table: pd.DataFrame
    verdict: str
    _title: str
    _ess: float

    @classmethod
    def of(cls, inference: AveragedInference) -> Sensitivity:
        """That of a posterior."""
        found, is_open = inference.reweighting, inference.is_open
        trials = {("all", "as given"): found.as_given} | found.trials
        table = _trial_table(trials, with_verdicts=inference.is_comparison)
        verdict = " ".join(found.sentences(is_open=is_open).values()) or (
            "Neither K's limits nor the verdict owe more to any one prior than to the data."
        )
        if is_open:
            table["high"] = np.inf
        return cls(table, verdict, axis.subject(inference.problem.series), inference.draws.ess)

    def __repr__(self) -> str:
        return f"<Sensitivity of {self._title}>"

    def _document(self) -> Document:
        chances = [name for name in ("regulated", "capacity") if name in self.table]
        rows = [
            [
                *map(str, key),  # type: ignore[call-overload]
                str(estimate(row["value"], row["low"], row["high"], ess=self._ess)),
                *(in_percent(p, (p * (1 - p) / self._ess) ** 0.5) for p in row[chances]),
                row.get("finding", ""),
            ]
            for key, row in self.table.iterrows()
        ]
        header = [
            "prior",
            "change",
            "latest K",
            *["regulated", "K changed"][: len(chances)],
            "finding",
        ]
        table = TextTable.of(header, rows, "<<<" + ">" * len(chances) + "<")
        return Document(
            f"{self._title}: sensitivity to the priors",
            [Section("", [self.verdict]), Section("Each prior in turn", [table])],
        )


def _trial_table(trials: dict[tuple[str, str], Trial], *, with_verdicts: bool) -> pd.DataFrame:
    """The table of a `Sensitivity`."""
    index = pd.MultiIndex.from_tuples([*trials], names=["prior", "change"])
    table = pd.DataFrame([each.K for each in trials.values()], index, ["value", "low", "high"])
    verdicts = [
        {"finding": verdict.finding} | {name: each.value for name, each in verdict.chances.items()}
        for verdict, _ in trials.values()
    ]
    return table.join(pd.DataFrame(verdicts, index)) if with_verdicts else table
