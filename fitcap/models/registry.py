"""The built-in models, by name."""

from fitcap.errors import unknown
from fitcap.models.allee import Allee
from fitcap.models.base import Model
from fitcap.models.constant import Gompertz, Harvested, Logistic
from fitcap.models.delayed import Delayed
from fitcap.models.drivers import Drivers
from fitcap.models.feedback import LinearFeedback
from fitcap.models.food import FoodLinear, FoodPower, FoodSaturating
from fitcap.models.free import FreeCapacity, FreeRate
from fitcap.models.homogeneous import GompertzDrift, LinearDepletion
from fitcap.models.innovation import BiLogistic, MeyerAusubel
from fitcap.models.lagging import Baranyi
from fitcap.models.maps import AlternatingMap, LogisticMap
from fitcap.models.proportional import Richards, ThornleyFrance
from fitcap.models.resource import BasenerRoss, ExactClass, Safuan
from fitcap.models.seasonal import Periodic
from fitcap.models.unlimited import BirthDeath, Exponential, Hyperbolic, SquareRoot
from fitcap.models.waves import Waves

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
