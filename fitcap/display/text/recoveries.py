"""What a study of recovery found, in words and tables."""

from __future__ import annotations

import pandas as pd

from fitcap.display import axis
from fitcap.display.document import Document, Section, TextTable
from fitcap.display.views import RecoveryView
from fitcap.display.wording import counted, percent, printable
from fitcap.models.core.noises import likelihood_named
from fitcap.support.digits import number, share

TIGHT = 2.0  # K is recovered if its interval holds the truth, and is within this factor.
USUALLY = 0.8  # The share of the simulated series from which that is said to be usual.


def title(found: RecoveryView) -> str:
    """The model, the noise and the number of points."""
    return printable(
        f"{found.model.name}, {found.noise} noise, {counted(len(found.series), 'point')}"
    )


def sentences(found: RecoveryView) -> list[str]:
    """Whether K is recovered, and what more it would take."""
    if found.subject is None:
        return [f"{found.model.name} has no free K. The table shows how its parameters fare."]
    horizons, name = found.horizons, found.subject.replace("latest", "the latest")
    now, last = horizons.iloc[0], horizons.iloc[-1]
    how_often = "usually" if now["tight"] >= USUALLY else "seldom"
    how_often = "only sometimes" if 1 - USUALLY < now["tight"] < USUALLY else how_often
    words = [
        f"Data like these {how_often} recover {name}: its {percent(found.level)} interval is "
        f"within a factor of {TIGHT:g}, and holds the truth, in {share(now['tight'])} of simulated "
        f"series. It holds the truth in {share(now['coverage'])}, and is open in "
        f"{share(now['open'])}."
    ]
    further = axis.duration(found.series, horizons.index[-1])
    further = further if further[-1].isalpha() else f"span of {further}"
    if len(horizons) > 1:
        verb = "would do" if last["tight"] >= USUALLY else "would still be too little"
        words.append(f"A further {further} {verb}: then that share is {share(last['tight'])}.")
    elif now["tight"] < USUALLY:
        words.append("No longer series could be simulated, for want of its drivers or surveys.")
    stands_in = ", which stands for all that were weighed," * found.is_one_of_many
    words.append(f"This takes the {found.model.name} model{stands_in} to be true.")
    promising = "Independent errors promise much; a real population also strays from its curve."
    return words + [promising] * (not likelihood_named(found.noise).wanders)


def of_recovery(found: RecoveryView) -> Document:
    """The study in full."""
    failed = [f"{counted(found.failures, 'simulated series')} could not be fitted."]
    longer = found.horizons if len(found.horizons) > 1 else None
    return Document(
        f"Recovery: {title(found)}",
        [
            Section("", sentences(found)),
            Section("Parameters", [_table(found.table, "name"), *failed * bool(found.failures)]),
            Section(
                f"{found.subject}, as the series goes on",
                [] if longer is None else [_table(longer, "further time")],
            ),
        ],
    )


def _table(table: pd.DataFrame, first: str) -> TextTable:
    shares = {"coverage", "open", "tight"}
    rows = [
        [
            key if isinstance(key, str) else f"{key:.6g}",
            *(share(v) if column in shares else number(v, 3) for column, v in row.items()),
        ]
        for key, row in table.iterrows()
    ]
    return TextTable([first, *table.columns], rows, "<" + ">" * len(table.columns))
