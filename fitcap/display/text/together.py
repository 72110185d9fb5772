"""A joint fit as a document, and as one line."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from fitcap.display import axis
from fitcap.display.document import Document, Section, TextTable
from fitcap.display.text import differences, effects, sections, tables
from fitcap.display.views import DifferenceView, FitView, JointView
from fitcap.display.wording import counted, percent, printable
from fitcap.errors import FitcapError
from fitcap.models.families.drivers import Term
from fitcap.support.digits import Estimate, number
from fitcap.uncertainty.diagnostics import listed

_MOST_ROWS = 40


def title(joint: JointView) -> str:
    """The number of series, the model and the noise."""
    files = {fit.series.source.file for fit in joint.fits.values()}
    subject = f"{len(joint.fits)} series" + (
        f" of {file}" if (file := files.pop()) and not files else ""
    )
    return f"{subject}: {joint.model.name} model, {joint.noise} noise"


def of_joint(
    joint: JointView,
    level: float = 0.95,
    tests: Sequence[DifferenceView] = (),
    until: float | None = None,
) -> Document:
    """A joint fit in full."""
    return Document(
        title(joint),
        [
            Section("", findings(joint, level, tests)),
            method(joint),
            common(joint, level),
            *map(differences.section, tests),
            each_series(joint, level, until, _MOST_ROWS),
            sections.warnings(joint.warnings),
        ],
    )


def joint_line(joint: JointView) -> str:
    """The common parameters."""
    values = ", ".join(f"{name} = {number(value, 4)}" for name, value in joint.values.items())
    return printable(f"<JointFit of {title(joint)}{'; ' * bool(values)}{values}>")


def findings(joint: JointView, level: float, tests: Sequence[DifferenceView]) -> list[str]:
    """The tests' verdicts, and a sentence for each common parameter of the model."""
    table, sentences = joint.intervals(level), [test.verdict for test in tests]
    found, own = tables.estimates(table), _first(joint).model.parameter_names
    for term in _covariates(joint):
        sentences.append(effects.of_covariate(term, table["low"][term.q], table["high"][term.q]))
    for name, role in ((name, role) for name, role in joint.roles.items() if name in own):
        if role == "shared":
            sentences.append(f"The shared {name} is {_claim(found[name], level)}.")
            continue
        spread = float(table["value"][f"{name}_spread"])
        gap = differences.typical_gap(spread) if role == "lognormal" else number(spread, 2)
        scatter = (
            f"a series typically lies {gap} from that" if spread else "the series may all share it"
        )
        sentences.append(f"The centre of {name} is {_claim(found[name], level)}, and {scatter}.")
    if is_tested(joint):
        sentences.append(
            "That takes the drivers to explain all of K's movement, so a trend that they merely "
            "share with the populations can pass for an effect, of either sign."
        )
        try:
            sentences += [*joint.driver_effects(level)["verdict"]]
        except FitcapError as error:
            sentences.append(f"They could not be tested against wandering capacities. {error}")
    if joint.left_out:
        sentences.append(f"{len(joint.left_out)} series could not be used; see the warnings.")
    return sentences or [
        "No parameter of the model is shared or random, so each series has its own curve."
    ]


def is_tested(joint: JointView) -> bool:
    """Whether the series have part of a model with drivers in common, which calls for a test."""
    return joint.model.needs_driver and bool(
        joint.roles.keys() & _first(joint).model.parameter_names
    )


def method(joint: JointView) -> Section:
    """The model, the noise, and the role of each parameter."""
    first, roles = _first(joint), joint.roles
    free = [*first.likelihood.problem.space.names, *first.likelihood.noise_names]
    random = [f"{name} ({role})" for name, role in roles.items() if role != "shared"]
    parts = {
        "Shared": [name for name, role in roles.items() if role == "shared"],
        "Random, and integrated out": random,
        "Separate in each series": [name for name in free if name not in roles],
    }
    lines = [
        f"{joint.model.name}: {joint.model.equation}",
        f"{joint.noise} noise: {first.likelihood.summary}.",
    ]
    lines += [f"{role}: {listed(names, 'and')}." for role, names in parts.items() if names]
    if (correlations := joint.correlations) is not None:
        pairs = (
            f"{a} with {b} {correlations[a][b]:.2f}"
            for a, b in combinations(map(str, correlations), 2)
        )
        lines.append(f"Correlations: {', '.join(pairs)}.")
    elif len(random) > 1:
        lines.append("The random parameters are taken to be independent.")
    points = counted(sum(len(fit.series) for fit in joint.fits.values()), "point")
    lines.append(f"{points}; log-likelihood {joint.loglik:.2f}, AIC {joint.aic:.1f}.")
    return Section("Model and noise", lines)


def common(joint: JointView, level: float) -> Section:
    """The shared parameters, and the centres and spreads."""
    meanings = {
        p.name: p.meaning.replace("at t0", "at each series' start")
        for p in _first(joint).model.parameters
    }
    for name, role in joint.roles.items():
        if role != "shared":
            meanings[name] = f"{meanings.get(name) or name}: the centre"
            meanings[f"{name}_spread"] = (
                f"standard deviation of {'ln ' * (role == 'lognormal')}{name}"
            )
    for q, _ in (term.parameters for term in _covariates(joint)):
        meanings[q.name] = f"{q.meaning}, between the series"
    if len(joint.covariates.columns):
        meanings[str(joint.model.first_capacity_name)] += ", at typical covariates"
    found = tables.estimates(
        joint.intervals(level), tables.instants(joint.model), _first(joint).series
    )
    rows = [[*row, meanings.get(row[0], "of the noise")] for row in tables.cell_rows(found)]
    table = TextTable.of(["name", *tables.header(level), "meaning"], rows, "<><<<")
    return Section("Common parameters", [table] if rows else [])


def each_series(joint: JointView, level: float, until: float | None, most: int) -> Section:
    """Each series' parameters, its latest K with an interval, and any forecast."""
    first, rows = _first(joint), []
    has_K, is_constant = (
        first.model.capacity_kind != "none",
        first.model.capacity_kind == "constant",
    )
    names = [n for n in first.likelihood.problem.space.names if joint.roles.get(n) != "shared"]
    names = [name for name in names if not (name == "K" and is_constant)]
    for name, fit in [*joint.fits.items()][:most]:
        curves = [fit.capacity(fit.series.t[-1:], level)] if has_K else []
        if until is not None and until >= fit.t0:
            curves.append(fit.predict([until], level, observed=fit.model.is_seen_directly))
        cells = [str(each) for curve in curves for each in tables.estimates(curve).values()]
        values = [number(fit.values[n], 3) if n in fit.values else "" for n in names]
        rows.append(
            [
                name,
                str(len(fit.series)),
                *values,
                *cells,
                *[""] * (until is not None and until < fit.t0),
            ]
        )
    header = [
        "series",
        "points",
        *names,
        *[f"{'K' if is_constant else 'latest K'} ({percent(level)} interval)"] * has_K,
    ]
    header += [] if until is None else [f"forecast {axis.when(first.series, until)}"]
    align = "<>" + ">" * len(names) + "<" * (len(header) - len(names) - 2)
    blocks: list[str | TextTable] = [TextTable(header, rows, align)]
    if len(rows) < len(joint.fits):
        blocks.append(
            f"These are {len(rows)} of {len(joint.fits)}; the report and --json give them all."
        )
    return Section("Each series", blocks)


def _covariates(joint: JointView) -> list[Term]:
    return [Term.of_values(str(name), x.to_numpy()) for name, x in joint.covariates.items()]


def _first(joint: JointView) -> FitView:
    return next(iter(joint.fits.values()))


def _claim(found: Estimate, level: float) -> str:
    if found.value is None or not found.interval:
        return str(found)
    return f"{found.value} ({percent(level)} interval: {found.interval})"
