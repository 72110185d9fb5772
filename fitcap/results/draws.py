"""What the posterior and the bootstrap share: tables of parameters, read from draws."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from fitcap._types import Array
from fitcap.estimation.estimate import Estimation
from fitcap.numerics.quiet import quiet
from fitcap.results.advice import Advice
from fitcap.results.estimates import Estimates
from fitcap.results.shown import Shown
from fitcap.results.tables import interval_table
from fitcap.uncertainty.diagnostics import Caution
from fitcap.uncertainty.drawn import DrawnInference
from fitcap.uncertainty.draws import Draws, Stratum
from fitcap.uncertainty.inference import Inference

if TYPE_CHECKING:
    from fitcap.display.document import Document


class Redrawn(DrawnInference):
    """Other draws for a fit that has its own intervals, which they are judged beside."""

    def __init__(self, fit: Inference, stratum: Stratum, columns: dict[str, Array]) -> None:
        """`columns` is what the user sees of the same sets."""
        super().__init__(fit.likelihood, is_noise_chosen=fit.is_noise_chosen)
        self.draws, self.columns = Draws([stratum]), columns
        self.estimation: Estimation = fit.estimation
        self.flat, self.alone, self.capacity_parameter = fit.flat, fit.alone, None


class Sampled(Advice, Shown):
    """Parameter sets that stand for the uncertainty of a fit.

    Attributes:
        fit: The fit that they were drawn for.
    """

    inference: Redrawn

    def __init__(self, fit: Estimates, inference: Redrawn) -> None:
        self.fit, self.inference = fit, inference
        self.likelihood, self.model, self.series = fit.likelihood, fit.model, fit.series

    @property
    def draws(self) -> pd.DataFrame:
        """One draw a row, in the user's units: the free parameters, then the noise's."""
        return pd.DataFrame(self.fit._with_aliases(self.inference.columns)).rename_axis("draw")

    @property
    def params(self) -> pd.DataFrame:
        """The model's parameters with 95% intervals: `intervals(0.95)`."""
        return self.intervals()

    @quiet
    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """For each parameter: `value`, `stderr`, the central interval `low` to `high`, `status`."""
        return interval_table(self.inference.parameters(level), "parameter")

    @property
    @quiet
    def landmarks(self) -> pd.DataFrame:
        """As `Fit.landmarks`, in the form of `params`."""
        return interval_table(self.inference.landmarks, "landmark")

    @property
    @quiet
    def warnings(self) -> list[Caution]:
        """What to know about these draws, beyond the fit's own `warnings`."""
        return list(self.inference.cautions)

    def __repr__(self) -> str:
        from fitcap.display.text.sampled import draws_line

        return draws_line(self)

    def _document(self) -> Document:
        from fitcap.display.text.sampled import of_draws

        return of_draws(self)
