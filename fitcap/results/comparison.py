"""The comparison of models by marginal likelihood."""

from __future__ import annotations

from fitcap.estimation.estimate import estimate_from
from fitcap.numerics.quiet import quiet
from fitcap.results.fit import Fit
from fitcap.results.ranking import Ranking, association_of, tests_drivers
from fitcap.selection.association import Association
from fitcap.selection.averaged import AveragedInference
from fitcap.selection.lineup import Lineup
from fitcap.selection.weighing import weigh
from fitcap.series import Series
from fitcap.uncertainty.inference import Inference


class Comparison(Ranking[Fit]):
    """Models fitted to the same points, and weighed by marginal likelihood. Made by `compare`.

    Attributes:
        series: The observations that every model was fitted to.
        weights: Each model's posterior probability, or Akaike weight; they sum to 1, and the
            greatest comes first.
        criterion: "marginal likelihood"; or "AICc", or "AIC" if the series is too short for that.
        failures: Why each model that could not be ranked was not.
        skipped: Why each built-in model that was not tried does not suit the data.
    """

    def __init__(self, posterior: AveragedInference, tested: Association | None = None) -> None:
        self._posterior, average = posterior, posterior.average
        scores = {name: -2 * log for name, log in average.log_weights.items()}
        # A fit that an earlier release saved may show another model than the most probable.
        self._set_out(
            posterior.lineup, {posterior.problem.model.name: 0.0} | scores, average.failures
        )
        self._best, self.association = Fit(posterior), tested or self.association
        self._best.comparison, self._best.association = self, self.association

    def _refit(self, series: Series) -> Fit:
        return weighed(self._lineup._replace(series=series)).best

    def _optimum_of(self, model: str) -> Fit:
        best, lineup = self._posterior.average.best_of(model), self._lineup
        found = estimate_from(best.likelihood, best.modes, is_chosen=lineup.noise == "auto")
        return Fit(Inference.of(found, lineup.seed))


@quiet
def weighed(lineup: Lineup) -> Comparison:
    """The comparison by marginal likelihood."""
    association = association_of(lineup)
    chance = association.any_matters if tests_drivers(lineup) else 1.0
    return Comparison(AveragedInference(lineup, weigh(lineup, for_drivers=chance)), association)
