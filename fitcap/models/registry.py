"""The built-in models, by name."""

from fitcap.errors import unknown
from fitcap.models.base import Model
from fitcap.models.families.allee import Allee
from fitcap.models.families.constant import Gompertz, Harvested, Logistic
from fitcap.models.families.delayed import Delayed
from fitcap.models.families.drivers import Drivers
from fitcap.models.families.feedback import LinearFeedback
from fitcap.models.families.food import FoodLinear, FoodPower, FoodSaturating
from fitcap.models.families.free import FreeCapacity, FreeRate
from fitcap.models.families.homogeneous import GompertzDrift, LinearDepletion
from fitcap.models.families.innovation import BiLogistic, MeyerAusubel
from fitcap.models.families.lagging import Baranyi
from fitcap.models.families.maps import AlternatingMap, LogisticMap
from fitcap.models.families.proportional import Richards, ThornleyFrance
from fitcap.models.families.resource import BasenerRoss, ExactClass, Safuan
from fitcap.models.families.seasonal import Periodic
from fitcap.models.families.unlimited import BirthDeath, Exponential, Hyperbolic, SquareRoot
from fitcap.models.families.waves import Waves

_MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        Exponential(),
        BirthDeath(),
        SquareRoot(),
        Logistic(),
        Gompertz(),
        Richards(),
        Harvested(),
        ThornleyFrance(),
        LinearDepletion(),
        GompertzDrift(),
        ExactClass(),
        Safuan(),
        MeyerAusubel(),
        BiLogistic(),
        LinearFeedback(),
        Periodic(),
        FoodLinear(),
        FoodPower(),
        FoodSaturating(),
        BasenerRoss(),
        LogisticMap(),
        AlternatingMap(),
        FreeCapacity(),
        FreeRate(),
        Drivers(),
        Baranyi(),
        Delayed(),
        Allee(),
        Waves(),
        Hyperbolic(),
    )
}


def list_models() -> list[str]:
    """The names of the built-in models."""
    return list(_MODELS)


def get_model(name: str | Model) -> Model:
    """The built-in model of that name, in any letter case. A `Model` is returned as it is."""
    if isinstance(name, Model):
        return name
    key = str(name).strip().lower().replace("_", "-")
    if key not in _MODELS:
        raise unknown("model", name, _MODELS)
    return _MODELS[key]


def is_built_in(model: Model) -> bool:
    """Whether the model is fitcap's own, and not one of the user's that took a built-in name."""
    return type(model) is type(_MODELS.get(model.name))
