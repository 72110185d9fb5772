"""What a fit says of its own Monte Carlo error, and the modes on which that rests."""

import numpy as np
from pytest import approx

import fitcap
from fitcap.estimation.density import Density
from fitcap.estimation.evidence import Evidence, refine
from fitcap.estimation.modes import Modes
from fitcap.likelihoods.base import Sets
from fitcap.likelihoods.binding import bind
from fitcap.likelihoods.options import FitOptions
from fitcap.likelihoods.problem import Problem
from fitcap.numerics.quiet import quiet
from fitcap.selection.precision import Errors
from fitcap.uncertainty.draws import Draws
from tests.selection.worlds import default


def test_copies_of_one_draw_agree_and_are_loud_all_the_same():
    inference = default("no-change").inference
    leader = inference.draws.strata[0]
    copies = Sets(*(part[[0] * 1000] for part in leader.sets))
    draws = Draws([leader._replace(sets=copies, importance=np.ones(1000), cache=None)])
    errors = Errors.of(draws, inference.verdict, may_be_open=True)
    assert errors.limits == 0 and errors.ess == approx(1, abs=0.01)
    assert errors.too_large and not inference.errors.too_large


def test_the_error_of_a_probability_is_that_of_stratified_sampling():
    strata = default("no-change").inference.draws.strata[:2]
    draws = Draws(each._replace(importance=None) for each in strata)
    rng, chances = (
        np.random.default_rng(0),
        dict(zip(map(id, draws.strata), (0.05, 0.99), strict=True)),
    )
    found = [
        draws.chance(draws.gather(lambda each: rng.random(len(each.sets.x)) < chances[id(each)]))
        for _ in range(1000)
    ]
    values, stated = np.transpose(found)
    assert np.sqrt(np.mean(stated**2)) == approx(values.std(), rel=0.1)


@quiet
def test_a_mode_that_the_starts_missed_is_found_and_shared():
    model = fitcap.model_from_curve(
        lambda t, level, period: level * (2 + np.sin(2 * np.pi * t / period)),
        {"level": (10, 1000), "period": (4, 60)},
    )
    series = model.simulate(np.arange(40.0), sigma=0.05, seed=0, level=100, period=9)
    likelihood = bind("lognormal", Problem(series, model, FitOptions()))
    wrong = likelihood.encode({"level": np.full((1, 1), 100.0), "period": np.full((1, 1), 30.0)})
    leader, outsider = (
        Evidence(Modes(likelihood, Density, wrong, 1), np.random.default_rng(0)) for _ in range(2)
    )

    def period(evidence):
        return evidence.modes.likelihood.values_at(evidence.modes.points[0])["period"]

    assert period(leader) > 12
    refine([leader, outsider], np.array([0.0, -8.0]), 200, np.ones((1, 2), dtype=bool))
    assert not outsider.is_explored  # It has too little weight to search for itself.
    assert [period(leader), period(outsider)] == approx([9, 9], rel=0.01)
