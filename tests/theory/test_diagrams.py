"""What the bifurcation diagram and the phase plane actually show."""

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

from fitcap import DataError, RateSystem, bifurcation_diagram, phase_plane

SAFUAN = RateSystem.from_model("safuan", r=1, b=1, c=0.1, K0=20, N0=2)


def labelled(ax, label):
    return [line.get_xydata() for line in ax.lines if line.get_label() == label]


def test_the_diagram_shows_the_fixed_point_the_cycle_and_extinction():
    (ax,) = bifurcation_diagram("logistic-map", K=50).axes
    alpha, N = ax.lines[0].get_data()
    assert N[(alpha > 1.1) & (alpha < 2.9)] == pytest.approx(50)
    cycling = (alpha > 3.1) & (alpha < 3.4)
    a, x = alpha[cycling], N[cycling] / 50 * (1 - 1 / alpha[cycling])
    assert (a * x) ** 2 - a * (a + 1) * x + a + 1 == pytest.approx(0, abs=1e-9)
    assert N[alpha > 4.01].max() == 0
    assert {text.get_text(): text.get_position()[0] for text in ax.texts}["2"] == pytest.approx(3)


def test_the_diagram_marks_a_fitted_alpha_within_a_chosen_range():
    fitted = {"alpha": 2.8, "K0": 1, "eps": 0.1, "N0": 0.5}
    (ax,) = bifurcation_diagram("alternating-map", between=(2.5, 3), **fitted).axes
    assert ax.get_xlim() == (2.5, 3)
    assert labelled(ax, "α = 2.8")[0][0, 0] == 2.8
    assert [text.get_text() for text in ax.texts] == ["4", "8"]


def test_the_plane_shows_the_orbit_its_equilibrium_and_the_flow():
    (ax,) = phase_plane(SAFUAN).axes
    (orbit,), (rest,) = labelled(ax, "orbit"), labelled(ax, "stable spiral")
    assert [*orbit[0], *orbit[-1], *rest[0]] == pytest.approx([2, 20, 10, 10, 10, 10])
    assert (orbit.max(axis=0) < [ax.get_xlim()[1], ax.get_ylim()[1]]).all()
    (flow,) = ax.collections
    N, K = flow.X, flow.Y
    assert np.arctan2(flow.V, flow.U) == pytest.approx(np.arctan2(K - N * K / 10, N - N * N / K))


def test_a_runaway_orbit_does_not_set_the_scale():
    (ax,) = phase_plane(RateSystem.from_model("exact-class", r=1), [(1, 3), (1, 0.5)]).axes
    assert len(labelled(ax, "orbit")) == 2
    assert max(*ax.get_xlim(), *ax.get_ylim()) < 20


def test_both_draw_on_given_axes_and_change_no_settings():
    before, figure = dict(mpl.rcParams), Figure()
    left, right = figure.subplots(1, 2)
    assert bifurcation_diagram("logistic-map", ax=left) is figure
    assert phase_plane(RateSystem.from_model("logistic", r=1), up_to=(5, 8), ax=right) is figure
    assert (right.get_xlim(), right.get_ylim()) == ((0, 5), (0, 8))
    assert labelled(right, "stable line of equilibria")
    assert all(ax.get_xlabel() and ax.get_ylabel() for ax in (left, right))
    assert dict(mpl.rcParams) == before


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bifurcation_diagram("logistic-map", between=(3, 2)), "between is"),
        (lambda: phase_plane("safuan"), "RateSystem.from_model"),
        (lambda: phase_plane(SAFUAN, (2, 20)), "starts must have the form"),
        (lambda: phase_plane(SAFUAN, up_to=5), "up_to must have the form"),
        (lambda: phase_plane(RateSystem.from_model("logistic", r=1)), "Give starts or up_to"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(DataError, match=message):
        call()
