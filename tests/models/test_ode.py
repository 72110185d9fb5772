"""Every model's curves and landmarks against scipy's solution of equations typed here."""

from functools import cache
from types import SimpleNamespace
from zlib import crc32

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fitcap
from fitcap import DataError, Series
from tests.models.equations import EQUATIONS, Solved

T0, SETS = 1.5, 4
MAPS = {
    "logistic-map": {"alpha": (1.1, 3.5), "K": (50, 100), "N0": (1, 50)},
    "alternating-map": {"alpha": (1.1, 2.5), "K0": (50, 100), "eps": (-9, 9), "N0": (1, 40)},
}
INTEGRATED = {"exact-class", "safuan", "basener-ross", "delayed", "allee"}
EVENTS = ("peak", "trough", "inflexion", "second_inflexion", "falling_inflexion", "lull")
every_model = pytest.mark.parametrize("name", fitcap.list_models())


def tolerance(name):
    return 1e-8 if name in INTEGRATED else 1e-10


@cache
def random_sets(name):
    rng = np.random.default_rng(crc32(name.encode()))
    ranges = MAPS[name] if name in MAPS else EQUATIONS[name].ranges
    return [
        {
            key: np.exp(rng.uniform(*np.log(ends))) if ends[0] > 0 else rng.uniform(*ends)
            for key, ends in ranges.items()
        }
        for _ in range(SETS)
    ]


@cache
def driver_for(name):
    """A jagged driver, whose level jumps severalfold between unevenly spaced points."""
    if not fitcap.get_model(name).needs_driver:
        return None
    rng = np.random.default_rng(0)
    return Series([-5, *rng.uniform(-1, 12, 12), 45], np.exp(rng.normal(0, 1, 14)))


def solve(name, params, end, **options):
    return Solved(
        EQUATIONS[name], SimpleNamespace(t0=T0, **params), end, driver_for(name), **options
    )


@cache
def solved(name, index):
    return solve(name, random_sets(name)[index], T0 + 12)


def curves(name, t, **params):
    model, context = fitcap.get_model(name), {"t0": T0, "driver": driver_for(name)}
    return model.population(t, **context, **params), model.capacity(t, **context, **params)


def assert_curves_match(name, params, *solutions):
    """At shuffled and repeated times, all asked for in one call, and short of any singularity."""
    rng = np.random.default_rng(1)
    times = [T0 + s.reach * np.append(rng.uniform(0, 0.9, 8), 0) for s in solutions]
    expected = np.hstack([s.curves(t) for s, t in zip(solutions, times, strict=True)])
    order = rng.permutation(np.tile(np.arange(expected.shape[1]), 2))
    found = curves(name, np.concatenate(times)[order], **params)
    assert_allclose(found, expected[:, order], rtol=tolerance(name), equal_nan=False)


def assert_landmarks_match(name, params, solution):
    found = fitcap.get_model(name).landmarks(t0=T0, **params)
    expected = solution.events()
    assert {e for e in EVENTS if found.get(f"{e}_time", np.inf) - T0 < solution.reach} == {
        *expected
    }
    for event, when in expected.items():
        assert found[f"{event}_time"] - T0 == pytest.approx(when, rel=1e-8)
        assert found[f"{event}_population"] == pytest.approx(solution.curves(T0 + when)[0], 1e-8)
    if solution.is_singular:
        assert found["collapse_time"] - T0 == pytest.approx(solution.reach, rel=tolerance(name))
        assert not curves(name, T0 + solution.reach * np.array([1.001, 3, 50]), **params)[0].any()
    elif solution.is_complete:
        assert found.get("collapse_time", np.inf) > T0 + solution.reach


def test_every_model_has_equations_here():
    assert sorted([*EQUATIONS, *MAPS]) == sorted(fitcap.list_models())


@pytest.mark.parametrize("name", EQUATIONS)
def test_curves_on_both_sides_of_t0(name):
    for index, params in enumerate(random_sets(name)):
        assert_curves_match(name, params, solved(name, index), solve(name, params, T0 - 1))


@pytest.mark.parametrize("name", MAPS)
def test_maps_follow_their_recurrence(name):
    for p in random_sets(name):
        K = [p["K"] if "K" in p else p["K0"] + p["eps"] * (-1) ** n for n in range(30)]
        N = [p["N0"]]
        for capacity in K[:-1]:
            N.append(p["alpha"] * N[-1] * (1 - (1 - 1 / p["alpha"]) * N[-1] / capacity))
        steps = np.random.default_rng(2).integers(0, 30, 40)
        assert_allclose(curves(name, T0 + steps, **p), np.array([N, K])[:, steps], rtol=1e-10)
    with pytest.raises(DataError, match="cannot run backwards"):
        curves(name, [T0 - 1], **p)


# A random path has no landmarks: those of its bare curve would not be the fit's.
NO_LANDMARKS = ("periodic", "free-capacity", "free-rate")


@pytest.mark.parametrize(
    "name", [n for n in EQUATIONS if not driver_for(n) and n not in NO_LANDMARKS]
)
def test_landmarks_are_roots_on_the_solution(name):
    for index, params in enumerate(random_sets(name)):
        assert_landmarks_match(name, params, solved(name, index))


def case(label, name, **params):
    return pytest.param(name, params, id=f"{name}: {label}")


@pytest.mark.parametrize(
    ("name", "params"),
    [
        case("limit from below", "linear-feedback", r=1, c=0.6, K0=10, N0=1),
        case("limit from above", "linear-feedback", r=1, c=0.2, K0=4, N0=10),
        case("growth lowers K", "linear-feedback", r=1, c=-3, K0=40, N0=1),
        case("linear growth", "linear-feedback", r=1, c=1, K0=10, N0=1),
        case("nearly linear", "linear-feedback", r=1, c=1 - 1e-9, K0=10, N0=1),
        case("runaway", "linear-feedback", r=1, c=2, K0=10, N0=1),
        case("runaway, K below c N", "linear-feedback", r=1, c=5, K0=2, N0=1),
        case("collapse", "linear-feedback", r=0.3, c=2, K0=9, N0=10),
        case("collapse at c = 1", "linear-feedback", r=0.3, c=1, K0=8, N0=10),
        case("collapse at c < 1", "linear-feedback", r=0.3, c=0.8, K0=6, N0=10),
        case("K = c N", "linear-feedback", r=0.3, c=0.5, K0=5, N0=10),
        case("very slow", "linear-feedback", r=1e-10, c=0.4, K0=10, N0=3),
        case("overharvested", "harvested", r=1, K=10, h=3, N0=12),
        case("critical harvest", "harvested", r=1, K=10, h=2.5, N0=4),
        case("rising through K/2", "harvested", r=1, K=10, h=0.9, N0=2),
        case("collapse", "thornley-france", r=0.4, b=-0.6, theta=1, K0=20, N0=24),
        case("Gompertz limit", "thornley-france", r=0.4, b=0.2, theta=0, K0=200, N0=1),
        case("exponential", "thornley-france", r=0.4, b=-0.4, theta=2, K0=20, N0=5),
        case("equal rates", "meyer-ausubel", r=1, b=1, c=0.02, K0=5, N0=1),
        case("sharp peak", "safuan", r=0.436, b=1.332, c=0.012, K0=12.777, N0=1.631),
        case("early", "bi-logistic", r=0.241, k1=25.414, k2=-12.957, am=0.314, tm=1.454, N0=7.709),
        case("two waves", "bi-logistic", r=2, k1=10, k2=30, am=3, tm=8, N0=0.1),
        case("late", "basener-ross", r=0.712, c=0.352, h=1.393, kappa=18.28, K0=15.5, N0=3.24),
    ],
)
def test_regimes(name, params):
    solution = solve(name, params, T0 + 12)
    assert_curves_match(name, params, solution, solve(name, params, T0 - 1))
    assert_landmarks_match(name, params, solution)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        case("from above", "logistic", r=1, K=10, N0=30),
        case("from below", "gompertz", r=1, K=10, N0=1),
        case("from below", "richards", r=1, K=10, theta=3, N0=1),
        case("sustainable", "harvested", r=1, K=10, h=0.9, N0=2),
        case("K rises", "thornley-france", r=2, b=-1, theta=1.5, K0=20, N0=5),
        case("spiral", "safuan", r=2, b=1, c=0.1, K0=5, N0=1),
        case("K falls", "meyer-ausubel", r=2, b=1, c=0.1, K0=50, N0=1),
        case("K falls", "bi-logistic", r=2, k1=30, k2=-20, am=2, tm=3, N0=1),
        case("K rises", "linear-feedback", r=2, c=0.5, K0=10, N0=1),
        case("stable", "basener-ross", r=1, c=2, h=0.5, kappa=10, K0=8, N0=1),
        case("fading", "basener-ross", r=2, c=0.2, h=1, kappa=10, K0=8, N0=1),
    ],
)
def test_the_limit_is_where_the_solution_goes(name, params):
    end = solve(name, params, T0 + 30, longest_step=1).curves(T0 + 30)[0]
    assert fitcap.get_model(name).landmarks(t0=T0, **params)["limit"] == pytest.approx(
        end, abs=1e-8
    )


@pytest.mark.parametrize(("time", "size"), [(3e7, 1e9), (1e-6, 1e-8)])
def test_landmarks_found_numerically_do_not_depend_on_the_units(time, size):
    model = fitcap.get_model("safuan")
    plain = model.landmarks(r=1, b=1, c=0.1, K0=20, N0=2)
    scaled = model.landmarks(r=1 / time, b=1 / time, c=0.1 / time / size, K0=20 * size, N0=2 * size)
    back = {k: value / (time if k.endswith("_time") else size) for k, value in scaled.items()}
    assert back == pytest.approx(plain, rel=1e-8)


def test_a_peak_at_a_corner():
    tent = fitcap.model_from_curve(lambda t, top: top - abs(t - 3.3), {"top": (1, 20)})
    assert tent.landmarks(top=10) == pytest.approx({"peak_time": 3.3, "peak_population": 10})


@pytest.mark.parametrize("name", ["logistic", "gompertz", "richards", "harvested"])
def test_the_maximum_sustainable_yield_is_the_greatest_growth(name):
    p = random_sets(name)[0]
    N, unharvested = p["K"] * np.linspace(1e-6, 1, 200_001), SimpleNamespace(**p | {"h": 0})
    greatest = EQUATIONS[name].dN(N, p["K"], 0, None, unharvested).max()
    found = fitcap.get_model(name).landmarks(**p)["maximum_sustainable_yield"]
    assert found == pytest.approx(greatest, rel=1e-9)


def test_the_harmonic_mean_of_the_periodic_cycle():
    params = {"r": 3, "K0": 10, "eps": 7, "omega": 2, "phase": 1, "N0": 1}
    found = fitcap.get_model("periodic").landmarks(**params)
    cycle = T0 + 10 + found["period"] * np.arange(200) / 200
    N = solve("periodic", params, cycle[-1]).curves(cycle)[0]
    assert found["cycle_harmonic_mean"] == pytest.approx(1 / np.mean(1 / N), rel=1e-10)


@every_model
def test_sets_broadcast_as_if_each_were_alone(name):
    sets, t = random_sets(name), T0 + np.array([7, 0, 2, 2, 30])
    together = curves(name, t, **{key: [p[key] for p in sets] for key in sets[0]})
    alone = np.swapaxes([curves(name, t, **p) for p in sets], 0, 1)
    assert_allclose(together, alone, rtol=1e-14, equal_nan=False)
    one_varies = curves(name, t, **sets[0] | {"N0": [sets[0]["N0"], 2.0]})
    assert_allclose(np.array(one_varies)[:, 0], alone[:, 0], rtol=1e-14)


@every_model
def test_the_result_has_the_shape_of_the_times(name):
    for shape in [(), (0,), (2, 3)]:
        for curve in curves(name, np.full(shape, T0 + 1), **random_sets(name)[0]):
            assert curve.shape == shape


def test_a_collapsing_or_failing_set_leaves_the_others_alone():
    t, start = T0 + np.linspace(0, 20, 9), {"kappa": 10, "K0": 8, "N0": 1}
    N, K = curves("basener-ross", t, r=1, c=[0.5, 1e9, 1], h=[1.5, 0.5, 0.6], **start)
    assert N[0, 1] > 0
    assert not N[0, 2:].any()
    assert np.isnan(N[1, 1:]).all()  # Too stiff for the stepper, which says so.
    healthy = solve("basener-ross", {"r": 1, "c": 1, "h": 0.6, **start}, t[-1])
    assert_allclose([N[2], K[2]], healthy.curves(t), rtol=1e-8)


@pytest.mark.parametrize(
    ("name", "infinite"),
    [
        ("logistic", "K"),
        ("linear-depletion", "K0"),
        ("exact-class", "K0"),
        ("safuan", "K0"),
        ("bi-logistic", "k1"),
        ("linear-feedback", "K0"),
        ("periodic", "K0"),
        ("food-linear", "p"),
        ("food-power", "p"),
        ("food-saturating", "Kmax"),
    ],
)
def test_an_infinite_capacity_leaves_exponential_growth(name, infinite):
    p, t = random_sets(name)[0] | {infinite: np.inf, "r": 1.0}, np.array([-2, 0, 1, 40])
    N, K = curves(name, T0 + t, **p)
    assert_allclose(N, p["N0"] * np.exp(t), rtol=tolerance(name))
    assert np.isposinf(K).all()
    found = fitcap.get_model(name).landmarks(t0=T0, driver=driver_for(name), **p)
    assert not [mark for mark in found if mark.endswith("_time")]
    assert found.get("limit", np.inf) == np.inf


@pytest.mark.parametrize(
    ("name", "params"),
    [
        case("crowded", "meyer-ausubel", r=1, b=0.5, c=0.05, N0=2),
        case("crowded", "basener-ross", r=1, c=1, h=0.5, kappa=10, N0=2),
    ],
)
def test_a_self_limiting_capacity_comes_down_from_infinity(name, params):
    t = T0 + np.array([0.1, 1, 5])
    expected = solve(name, params | {"K0": 1e15}, t[-1]).curves(t)
    assert_allclose(curves(name, t, K0=np.inf, **params), expected, rtol=tolerance(name))


def test_unbounded_growth_overflows_and_has_no_inflexion():
    params = {"r": 0.5, "b": 0.5, "c": 0, "K0": 10, "N0": 3}
    assert curves("safuan", 1e4, **params)[0] == np.inf
    assert fitcap.get_model("safuan").landmarks(**params) == {"limit": np.inf}
    assert curves("linear-feedback", 1e4, r=1, c=3, K0=10, N0=3)[0] == np.inf


@pytest.mark.parametrize("name", [n for n in EQUATIONS if "r" in EQUATIONS[n].ranges])
def test_a_tiny_growth_rate(name):
    params = random_sets(name)[0] | {"r": 1e-11}
    assert_curves_match(name, params, solve(name, params, T0 + 2))


@pytest.mark.parametrize(
    "name", ["logistic", "gompertz", "richards", "meyer-ausubel", "bi-logistic", "periodic"]
)
def test_at_a_huge_growth_rate_the_population_is_its_capacity(name):
    N, K = curves(name, T0 + np.array([0.5, 3, 10]), **random_sets(name)[0] | {"r": 1e13})
    assert_allclose(N, K, rtol=1e-10, equal_nan=False)


@pytest.mark.parametrize("c", [-2, 0, 0.5, 3])
def test_linear_feedback_far_back_in_time(c):
    params, t = {"r": 1, "c": c, "K0": 10, "N0": 2}, T0 - np.array([1, 8, 15, 25, 40, 90])
    expected = solve("linear-feedback", params, t[-1], longest_step=0.5).curves(t)
    assert_allclose(curves("linear-feedback", t, **params), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        case("above K", "logistic", r=1, K=10, N0=30),
        case("sustainable", "harvested", r=1, K=10, h=0.9, N0=30),
        case("critical", "harvested", r=1, K=10, h=2.5, N0=30),
        case("overharvested", "harvested", r=1, K=10, h=5, N0=3),
        case("K has the pole", "basener-ross", r=1, c=1, h=0.5, kappa=10, K0=30, N0=2),
    ],
)
def test_a_curve_has_no_value_before_a_pole(name, params):
    pole = solve(name, params, T0 - 20).reach
    N = curves(name, T0 + pole * np.array([0.999, 1.001, *np.linspace(1.1, 20, 30)]), **params)[0]
    assert 0 < N[0] < np.inf
    assert np.isnan(N[1:]).all()


@every_model
def test_a_value_outside_the_domain_names_the_parameter_and_the_condition(name):
    ranges = MAPS[name] if name in MAPS else EQUATIONS[name].ranges
    for key, (low, _) in ranges.items():
        wrong, condition = (-1, ">=? 0") if low > 0 else (np.nan, "finite")
        with pytest.raises(
            DataError, match=f"{key} = {wrong} is outside.* {key} must be {condition}"
        ):
            curves(name, [T0], **random_sets(name)[0] | {key: wrong})


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("periodic", {"K0": 5, "eps": -5}, r"\|eps\| < K0"),
        ("alternating-map", {"K0": 5, "eps": 6}, r"\|eps\| < K0"),
        ("bi-logistic", {"k1": 5, "k2": -5}, r"k1 \+ k2 > 0"),
        ("periodic", {"K0": [30, 40], "eps": [1, 2, 3]}, "do not broadcast"),
        ("gompertz", {"K": np.inf}, "K is infinite"),
        ("logistic", {"r": "fast"}, "r is 'fast'"),
        ("logistic", {"k": 3}, "Did you mean 'K'"),
    ],
)
def test_other_unusable_parameters(name, change, message):
    with pytest.raises(DataError, match=message):
        curves(name, [T0], **random_sets(name)[0] | change)


def test_a_driver_must_be_given_be_positive_and_cover_the_times():
    model, params = fitcap.get_model("food-linear"), {"r": 1, "p": 2, "N0": 1}
    with pytest.raises(DataError, match="needs a driver"):
        model.population([1], **params)
    with pytest.raises(DataError, match="the driver is 0"):
        model.population([1], driver=Series([0, 2], [1, 0]), **params)
    with pytest.raises(DataError, match="needs the driver at t = 3"):
        model.population([3], driver=Series([0, 2], [1, 2]), **params)


@every_model
def test_a_simulation_without_noise_is_the_curve(name):
    p, t = random_sets(name)[0], T0 + np.array([3, 0, 1, 1, 2])
    series = fitcap.get_model(name).simulate(t, noise=None, driver=driver_for(name), **p)
    assert_array_equal(series.t, np.sort(t))
    assert_allclose(series.N, curves(name, series.t, **p)[0], rtol=1e-12)
    assert series.driver == driver_for(name)


def simulated(noise, seed=0, **options):
    """20,000 observations, a unit of time apart, of a population that stays at 100."""
    model, t = fitcap.get_model("logistic"), np.arange(20_000)
    return model.simulate(t, noise=noise, seed=seed, r=1, K=100, N0=100, **options).N


def test_each_noise_has_the_spread_asked_for():
    # The sampling error of each figure is at most a quarter of its tolerance.
    assert simulated("normal", sigma=3).std() == pytest.approx(3, rel=0.02)
    assert np.log(simulated("lognormal", sigma=0.2)).std() == pytest.approx(0.2, rel=0.02)
    counts = simulated("negative-binomial", sigma=0.2)
    assert_array_equal(counts, counts.round())
    assert counts.var() == pytest.approx(100 + 20**2, rel=0.05)
    errors = np.log(simulated("ar1", sigma=0.2, correlation_time=2) / 100)
    assert errors.std() == pytest.approx(0.2, rel=0.03)
    assert np.corrcoef(errors[1:], errors[:-1])[0, 1] == pytest.approx(np.exp(-0.5), abs=0.025)
    # The integral over a step of a process with correlation time 2 has variance 8 (e^-0.5 - 0.5).
    changes = np.diff(np.log(simulated("drift", sigma=0.01, correlation_time=2)))
    assert changes.std() == pytest.approx(0.01 * np.sqrt(8 * (np.exp(-0.5) - 0.5)), rel=0.035)


def test_a_seed_repeats_a_simulation():
    assert_array_equal(simulated("lognormal", seed=3), simulated("lognormal", seed=3))
    assert (simulated("lognormal", seed=3) != simulated("lognormal", seed=4)).all()


def test_a_simulated_map_carries_on_from_each_disturbed_step():
    model = fitcap.get_model("logistic-map")
    N = model.simulate(np.arange(5000), sigma=0.01, seed=0, alpha=3.7, K=1, N0=0.4).N
    errors = np.log(N[1:] / (N[:-1] * (3.7 - 2.7 * N[:-1])))
    assert errors.std() == pytest.approx(0.01, rel=0.04)
