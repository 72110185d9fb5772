"""Every name that the manual of a release listed still exists, whether or not it is listed now.

The lists are those of docs/api.md and the examples at a00a22e and f727fed. Never shorten them.
"""

from importlib import import_module

import pytest

from tests.test_api import members

IMPORTS = {
    "fitcap": """
        Backtest Bootstrap Caution Comparison DataError Difference Fit FitError FitcapError Gaussian
        JointFit Likelihood Model Posterior RateSystem Retrospective Series Target backtest
        basener_ross_model bifurcation_diagram bifurcation_points compare dataset fit fit_many
        fit_together get_model implied_capacity list_datasets list_models load lyapunov_exponent
        model_from_capacity model_from_curve model_from_rates phase_plane plot_implied_capacity read
        read_all read_each register_noise retrospective starting_values
    """,
    "fitcap.theory": """
        Classification Equilibrium EquilibriumLine Orbit Point integrable_families
        integrable_solution
    """,
    "fitcap.models.base": "ClosedForm",
    "fitcap.models.landmarks": "event",
    "fitcap.models.parameters": "N0 capacity rate",
}

MEMBERS = {
    "Series": """
        N between capacity companions describe driver drivers files has_dates moment name place
        removals replace rows sigma source spacing span subset t timing with_capacity with_driver
        with_drivers with_removals
    """,
    "Fit": """
        aicc alternatives association bic bootstrap capacity capacity_status chance_below
        combinations comparison driver_effects intervals is_joint landmarks likelihood lmfit_result
        loglik model noise noise_aicc noise_values params plot plot_drivers plot_profiles
        plot_residuals population predict profile rate report residuals rss sample save series
        standardised_residuals t0 to_emcee values warnings
    """,
    "Posterior": """
        capacity converged corner draws ess fit intervals noise_params params plot population
        predict to_arviz warnings
    """,
    "Bootstrap": "capacity draws failures fit intervals params population warnings",
    "Comparison": """
        best capacities capacity capacity_changes criterion driver_effects driver_matters
        driver_verdict failures finding fits plausible plot predict probabilities report series
        skipped table verdict weights
    """,
    "Backtest": "forecasts level model notes plot series table",
    "Model": """
        adapted any_dynamics as_logistic behind capacity capacity_in capacity_kind check
        check_driver combinations completed conditions curve driver_names drivers_among dynamics
        equation estimates f first_capacity for_drivers frame_at frame_for g greatest_yield
        integral_equation integrated_rates is_map is_seen_directly lags_of landmarks landmarks_in
        name needs_driver next_capacity next_population objection observe observed one_set optional
        own_parameters parameter parameter_names parameters parameters_for path population
        population_in prior_weight rebased scans shape_of simulate tie_break to_lmfit turns twin
        validated
    """,
    "RateSystem": "classify equilibria field from_model orbit start",
    "Caution": "code message",
    "Classification": "degree exact homogeneous proportional ratio",
    "Equilibrium": "K N eigenvalues kind stable",
    "EquilibriumLine": "K N kind stable",
    "Orbit": "K N capacity inflexions t time turns",
    "Point": "K N t",
    "JointFit": """
        aic correlations difference estimates fits intervals left_out loglik model noise params plot
        plot_estimates report roles save separately values warnings
    """,
    "Difference": "among between differs high kind level low name p_value table value verdict",
    "Target": "initial_state log_prob ndim to_frame",
    "Retrospective": "capacities holds_still level notes plot series table verdict",
    "Likelihood": """
        aliases coordinates curve curve_at deviance deviances encode generate has_scale
        highest_estimate initial_shape linearise log_likelihood log_prior loosened lower misfit name
        noise_names noise_values over parameter_count penalty predict project residuals shape_of
        shock_chances simulate space standardised starts suited_to summary sums_of_squares terms
        upper usual_step values values_at whiten whiten_linear
    """,
    "Gaussian": """
        departures disturbance inverse link observe predictive_moments scatter settings slope
        transform whiten_curves with_values
    """,
    "ClosedForm": "capacity_formula landmark_formulas population_formula",
    "Solution": "K N method",
}


@pytest.mark.parametrize("module", IMPORTS)
def test_a_released_import_still_works(module):
    found = import_module(module)
    assert [name for name in IMPORTS[module].split() if not hasattr(found, name)] == []


@pytest.mark.parametrize("name", MEMBERS)
def test_the_released_members_of_a_class_still_exist(name):
    assert {*MEMBERS[name].split()} - members(name) == set()
