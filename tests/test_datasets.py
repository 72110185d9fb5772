import numpy as np
import pytest

import fitcap
from tests.conftest import ROOT


@pytest.mark.parametrize("name", fitcap.list_datasets())
def test_a_data_set_is_its_file_and_is_credited(name):
    table = np.genfromtxt(ROOT / "data" / f"{name}.csv", delimiter=",", skip_header=1)
    driver = None
    if name.endswith("_population_food"):
        driver = fitcap.Series(*table[np.isfinite(table[:, 2])][:, [0, 2]].T)
    series = fitcap.dataset(name)
    assert series == fitcap.Series(table[:, 0], table[:, 1], driver=driver)
    assert series.name == name
    assert f"`{name}`" in (ROOT / "data" / "README.md").read_text(encoding="utf-8")


def test_the_names():
    assert {"us_census", "carlson_yeast", "japan_population_food"} <= set(fitcap.list_datasets())


@pytest.mark.parametrize("name", ["us_censsu", "../data/us_census"])
def test_an_unknown_name(name):
    with pytest.raises(fitcap.DataError, match="Did you mean 'us_census'"):
        fitcap.dataset(name)
