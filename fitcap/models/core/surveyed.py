"""The parameters that a model gains from surveys, and from removals before the first count."""

from fitcap.models.parameters import SCALE, Domain, Parameter, RatioTo
from fitcap.numerics.optimisers.charts import Spread
from fitcap.series.surveys import SCALE_OF, SIGMA_OF, Surveys

#: How far a survey's scale may lie from its rough alignment.
_MISALIGNED = (0.3, 3.0)
# A record of removals usually begins before they have taken much.
_FIRST_SHARE = Parameter("N0/K", "", extent=(1e-6, 3), typical=(0.2, 1.5), is_confined=True)


def of_a_survey(name: str) -> Parameter | None:
    """The parameter of that name, if it is a survey's."""
    if name.startswith(SCALE_OF):
        return SCALE.but(name=name, meaning="its reading of one individual")
    if name.startswith(SIGMA_OF):
        meaning = "its relative error, beyond any known"
        return Parameter(name, meaning, Domain.NON_NEGATIVE, chart=Spread, typical=(0.01, 1))
    return None


def aligned(parameter: Parameter, surveys: Surveys) -> Parameter:
    """A further survey's scale is searched relative to the reference's, which the data fix well."""
    reference, *others = surveys.scale_names
    if parameter.name not in others:
        return parameter
    factor = float(surveys.factors[surveys.scale_names.index(parameter.name)])
    ratio = Parameter(f"{parameter.name}/{reference}", "", typical=_MISALIGNED, scale=factor)
    return parameter.but(scale=factor, proxy=RatioTo(ratio, reference))


def as_share_of(capacity: str, parameter: Parameter) -> Parameter:
    """An N0 that nobody counted is searched relative to the first K."""
    is_start = parameter.name == "N0"
    return parameter.but(proxy=RatioTo(_FIRST_SHARE, capacity)) if is_start else parameter
