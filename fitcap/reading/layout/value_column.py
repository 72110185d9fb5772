"""Which of several columns of numbers plainly holds the observations."""

from fitcap.reading.cells import vocabulary as says
from fitcap.reading.table import Column, Found


def named_value(amounts: list[Column], *, one: bool) -> Found | None:
    """The column that alone is named as a population, or failing that as the value.

    If `one` series is wanted, an optical density will do, with no other abundance beside it. If
    all are, a guess at a name's words is no ground for dropping the other columns.
    """
    plain = [column for column in amounts if one or not says.is_run_together(column.name)]
    for is_named, what in (
        (says.is_population_name, "a population"),
        (says.is_value_name, "the value"),
    ):
        if named := [column for column in plain if is_named(column.name)]:
            return Found(named[0], f"it alone is named as {what}") if len(named) == 1 else None
    abundances = [column for column in amounts if says.mentions_abundance(column.name)]
    if one and len(abundances) == 1 and says.is_turbidity_name(name := abundances[0].name):
        is_plain = not says.is_derived_name(name) and not says.is_blank_name(name)
        return Found(abundances[0], "it alone is named as an optical density") if is_plain else None
    return None


def plain_value(amounts: list[Column], *, one: bool) -> Found | None:
    """The one column that holds the observations, if the choice is plain."""
    if len(amounts) == 1:
        return Found(amounts[0], "it is the only column of measurements")
    if named := named_value(amounts, one=one):
        return named
    rest = [column for column in amounts if not says.is_uncertainty_name(column.name)]
    if len(rest) == 1:
        return Found(rest[0], "the other columns of numbers are uncertainties")
    # Beside a mean and its error, N is the size of a sample.
    if len(rest) < len(amounts) or any(says.is_summary(column.name) for column in amounts):
        return None
    return next((Found(c, "it is named N") for c in amounts if c.name == "N"), None)
