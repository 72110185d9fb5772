"""The published series that ship with fitcap."""

from pathlib import Path

from fitcap.errors import unknown
from fitcap.reading import read
from fitcap.series import Series

_DRIVER_COLUMN = "food_index"


def list_datasets() -> list[str]:
    """The names that `dataset` accepts."""
    return sorted(file.stem for file in _folder().glob("*.csv"))


def dataset(name: str) -> Series:
    """A bundled series, such as ``"us_census"``, with its food index as driver if it has one.

    data/README.md gives the credit, units and caveats of each.
    """
    names = list_datasets()
    if name not in names:
        raise unknown("data set", name, names)
    file = _folder() / f"{name}.csv"
    columns = file.read_text(encoding="utf-8").splitlines()[0].split(",")
    series = read(file, driver=_DRIVER_COLUMN if _DRIVER_COLUMN in columns else None)
    return Series(
        series.t, series.N, driver=series.driver, name=name, source=series.source, rows=series.rows
    )


def _folder() -> Path:
    # A wheel carries the files inside the package; a checkout keeps them beside it.
    package = Path(__file__).parent
    bundled = package / "_data"
    return bundled if bundled.is_dir() else package.parent / "data"
