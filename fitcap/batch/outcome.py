"""What became of one series, as plain values that are cheap to send and to store."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from fitcap.batch.summary import summary
from fitcap.errors import FitcapError
from fitcap.results.fit import Fit


@dataclass(frozen=True)
class Outcome:
    """The summary of a fit, or the `error` that prevented one.

    `lost` marks a failure of the worker, which another attempt might not meet.
    """

    model: str = ""
    noise: str = ""
    params: dict[str, dict[str, float | str]] = field(default_factory=dict)
    points: int | None = None
    t0: float = math.nan
    loglik: float = math.nan
    aicc: float = math.nan
    warnings: list[dict[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    error: str = ""
    lost: bool = False
    summary: dict[str, float | str] = field(default_factory=dict)

    @classmethod
    def of_fit(cls, fit: Fit, level: float, summary_at: Sequence[float] | None = None) -> Outcome:
        """The fit's warnings, and its parameters or else its summary, with intervals at `level`."""
        found = cls(
            model=fit.model.name,
            noise=fit.noise,
            points=len(fit.series),
            warnings=[{"code": w.code, "message": w.message} for w in fit.warnings],
            notes=[*map(str, fit.series.source.left_out), *fit.series.source.notes],
        )
        if summary_at is not None:
            return replace(found, summary=summary(fit, summary_at, level))
        return replace(
            found,
            params=fit.intervals(level).to_dict("index"),  # type: ignore[arg-type]
            t0=float(fit.t0),
            loglik=float(fit.loglik),
            aicc=fit.aicc,
        )

    @classmethod
    def of_error(cls, error: BaseException) -> Outcome:
        """A series that could not be read or fitted."""
        return cls(error=_reason(error))

    @classmethod
    def of_loss(cls, error: BaseException) -> Outcome:
        """A series whose worker died, or could not be reached."""
        return cls(error=f"No result came from the worker. {_reason(error)}", lost=True)


def _reason(error: BaseException) -> str:
    if isinstance(error, FitcapError):
        return str(error)
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
