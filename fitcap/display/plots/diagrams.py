"""Pictures of a model's dynamics: the bifurcation diagram of a map, and the N-K phase plane."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.models.base import Model
from fitcap.theory import EquilibriumLine, Orbit, RateSystem, bifurcation_points
from fitcap.theory.cycles import attractors
from fitcap.theory.system import as_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 1000


def bifurcation_diagram(
    model: str | Model,
    *,
    between: tuple[float, float] | None = None,
    ax: Axes | None = None,
    **params: float,
) -> Figure:
    """The populations that a map visits in the long run, against its growth factor alpha.

    Its `bifurcation_points` are marked along the top.

    Args:
        model: A map, or its name.
        between: The range of alpha; by default from 1 to just past extinction.
        ax: Axes to draw on, instead of a new figure's.
        **params: The map's parameters. Unless given, the capacity is 1 and `N0` half its least
            value. If `alpha` is given, as in `fit.values`, a line marks it.
    """
    from fitcap.display.plots import style

    points = bifurcation_points(model, **params)
    low, high = as_range(
        "between", (1, 1.04 * points["extinction"]) if between is None else between
    )
    alpha = np.linspace(low, high, _COLUMNS)
    N = attractors(model, alpha, params)

    ax = style.axes_for(ax)
    dots: dict[str, Any] = {"linestyle": "", "marker": ".", "markersize": 0.8, "markeredgewidth": 0}
    ax.plot(np.repeat(alpha, N.shape[1]), N.ravel(), color=style.BLUE, rasterized=True, **dots)
    labelled = -np.inf
    for event, onset in points.items():
        if low < onset <= high:
            ax.axvline(onset, color=style.GREY, linewidth=0.5, linestyle=":", zorder=1)
            if event == "extinction":
                ax.annotate(
                    "extinction",
                    (onset, 0.5),
                    (2, 0),
                    xycoords=ax.get_xaxis_transform(),
                    textcoords="offset points",
                    rotation=90,
                    va="center",
                    fontsize="small",
                    color=style.GREY,
                )
            elif onset - labelled > 0.025 * (high - low):  # Later doublings crowd together.
                top = ax.get_xaxis_transform()
                ax.text(onset, 1, str(event), transform=top, ha="center", va="bottom", size="small")
                labelled = onset
    if "alpha" in params:
        ax.axvline(params["alpha"], color=style.VERMILION, label=f"α = {params['alpha']:.4g}")
        ax.legend(loc="lower left", frameon=False, fontsize="small")
    ax.set(xlim=(low, high), xlabel="growth factor α", ylabel="population N")
    return style.figure_of(ax)


def phase_plane(
    system: RateSystem,
    starts: Iterable[tuple[float, float]] | None = None,
    *,
    up_to: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The flow of a system in the N-K plane, with its equilibria and some orbits.

    Args:
        system: The rates f and g.
        starts: The (N0, K0) of each orbit to draw; by default the system's own `start`.
        up_to: The greatest N and K shown; by default enough for the orbits and equilibria.
        ax: Axes to draw on, instead of a new figure's.
    """
    from fitcap.display.plots import style

    if not isinstance(system, RateSystem):
        raise DataError(f"system is {system!r}. Make one with fitcap.RateSystem.from_model.")
    if starts is None:
        orbits = [system.orbit()] if system.start else []
    else:
        orbits = [system.orbit(*start) for start in _pairs("starts", starts)]
    corner = _corner(system, orbits) if up_to is None else _pairs("up_to", [up_to])[0]
    # Within the picture alone, lines of equilibria are traced finely enough to draw.
    in_view = RateSystem(system.f, system.g, within=(corner.min() / 300, corner.max()))

    ax = style.axes_for(ax, 5.6, 4.8)
    _draw_flow(ax, system, corner, style.GREY)
    for orbit in orbits:
        ax.plot(orbit.N, orbit.K, color=style.BLUE, label="orbit")
        ax.plot(orbit.N[0], orbit.K[0], "s", color=style.BLUE, markersize=4, label="start")
        if orbit.inflexions:
            _, N, K = zip(*orbit.inflexions[:4], strict=True)
            ax.plot(N, K, "D", color=style.ORANGE, markersize=4, label="inflexion", zorder=3)
    for rest in in_view.equilibria():
        (mark,) = ax.plot(rest.N, rest.K, color=style.VERMILION, zorder=4)
        if isinstance(rest, EquilibriumLine):
            mark.set(linestyle="-" if rest.stable else "--", label=f"{rest.kind} of equilibria")
        else:
            face = style.VERMILION if rest.stable else "white"
            mark.set(linestyle="", marker="o", markerfacecolor=face, label=rest.kind)
    ax.set(xlim=(0, corner[0]), ylim=(0, corner[1]), xlabel="population N", ylabel="capacity K")
    handles, labels = ax.get_legend_handles_labels()
    if distinct := dict(zip(labels, handles, strict=True)):
        ax.legend(distinct.values(), distinct.keys(), fontsize="small", framealpha=0.9)
    return style.figure_of(ax)


def _corner(system: RateSystem, orbits: list[Orbit]) -> Array:
    """The greatest N and K of a picture that holds the orbits and the isolated equilibria."""
    shown = [(e.N, e.K) for e in system.equilibria() if not isinstance(e, EquilibriumLine)]
    shown += [(orbit.N[0], orbit.K[0]) for orbit in orbits]
    if not shown:
        raise DataError("Nothing sets the scale of this plane. Give starts or up_to=(N, K).")
    # An orbit that runs away would shrink all else to a dot.
    reach = 2 * np.max(shown)
    paths = [np.column_stack([orbit.N, orbit.K]) for orbit in orbits]
    paths = [path if path.max() < 1e6 * reach else path.clip(max=reach) for path in paths]
    return np.asarray((1.15 if orbits else 2) * np.vstack([shown, *paths]).max(axis=0))


def _draw_flow(ax: Axes, system: RateSystem, corner: Array, color: str) -> None:
    """Arrows of one length, which show only the direction of motion."""
    cells = (np.arange(18) + 0.5) / 18
    fractions = np.stack(np.meshgrid(cells, cells), axis=-1).reshape(-1, 2)
    with np.errstate(all="ignore"):
        velocity = fractions * system.field(np.log(fractions * corner))
        arrows = 0.03 * corner * velocity / np.linalg.norm(velocity, axis=1, keepdims=True)
    moving = np.isfinite(arrows).all(axis=1)
    ax.quiver(
        *(fractions * corner)[moving].T,
        *arrows[moving].T,
        angles="xy",
        scale_units="xy",
        scale=1,
        pivot="middle",
        width=0.003,
        color=color,
        alpha=0.45,
    )


def _pairs(name: str, given: Iterable[tuple[float, float]]) -> Array:
    try:
        pairs = np.array([(N, K) for N, K in given], dtype=np.float64).reshape(-1, 2)
        if ((pairs > 0) & (pairs < np.inf)).all():
            return pairs
    except (TypeError, ValueError):
        pass
    form = "[(N0, K0), ...]" if name == "starts" else "(N, K)"
    raise DataError(f"{name} must have the form {form}, with finite, positive sizes.")
