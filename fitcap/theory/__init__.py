"""What the equations themselves say: bifurcations, orbits, equilibria and integrable cases."""

from fitcap.theory.classes import Classification
from fitcap.theory.cycles import bifurcation_points, lyapunov_exponent
from fitcap.theory.integrable import Solution, integrable_families, integrable_solution
from fitcap.theory.orbits import Orbit, Point
from fitcap.theory.stability import Equilibrium, EquilibriumLine
from fitcap.theory.system import RateSystem
from fitcap.theory.varying import basener_ross_model

__all__ = [
    "Classification",
    "Equilibrium",
    "EquilibriumLine",
    "Orbit",
    "Point",
    "RateSystem",
    "Solution",
    "basener_ross_model",
    "bifurcation_points",
    "integrable_families",
    "integrable_solution",
    "lyapunov_exponent",
]
