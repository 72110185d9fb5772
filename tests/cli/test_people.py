"""The commands that a demographer uses."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
from pytest import approx

from tests.cli.conftest import QUICK
from tests.pooling.test_covariates import FOOD, K, jars


def test_human_priors_and_a_peak(cli):
    found = cli("fit japan.csv --value population --prior human --forecast-to 2050 --json").json
    assert found["params"]["r"]["high"] <= 0.07
    assert found["peak"]["time"]["value"] == 2010
    assert found["peak"]["probability"] > 0.9


def test_births_and_deaths_from_columns_or_from_their_own_files(cli):
    table = pd.read_csv("japan.csv")
    table["born"] = table["population"] * np.linspace(0.02, 0.007, len(table))
    table["died"] = table["population"] * 0.008
    table.to_csv("all.csv", index=False)
    for name in ("born", "died"):
        table[["year", name]].to_csv(f"{name}.csv", index=False)
    start = f"--value population {QUICK} --json"
    one = cli(f"fit all.csv {start} --births born --deaths died").json
    other = cli(f"fit japan.csv {start} --births-file born.csv --deaths-file died.csv").json
    assert one["params"] == other["params"]
    assert one["slowing"]["through_births"] == approx(1, abs=0.02)
    assert one["data"]["migration"]["points"] == len(table) - 1
    direct = cli(f"fit japan.csv {start} --migration-file all.csv --migration died").json
    assert direct["data"]["migration"]["value_column"] == "died"
    assert cli(f"fit all.csv {start} --births born --deaths-file died.csv").status == 2


def test_a_covariate_and_a_summary(cli):
    rows = [(n, FOOD[n], t, N) for n, s in jars().items() for t, N in zip(s.t, s.N, strict=True)]
    pd.DataFrame(rows, columns=["jar", "food", "day", "count"]).to_csv("jars.csv", index=False)
    start = "jars.csv --by jar --time day --value count --noise lognormal"
    found = cli(f"together {start} --covariate food --plot-covariates K.png --json").json
    assert found["params"]["q_food"]["low"] < 0.8 < found["params"]["q_food"]["high"]
    assert found["covariates"] == {"food": FOOD}
    assert Path("K.png").exists()
    table = pd.read_csv(
        io.StringIO(cli(f"batch {start} --model logistic --summary --at 9 --jobs 1").out)
    )
    assert table["N_9"].tolist() == approx(K / (1 + (K / 2 - 1) * np.exp(-4.5)), rel=0.01)


def test_recovery(cli):
    found = cli(f"recovery yeast.csv {QUICK} --sets 20 --observe-to 30 --plot r.png --json").json
    assert (found["points"], found["subject"]) == (31, "K")
    assert found["params"]["K"]["truth"] == approx(663.022, rel=1e-5)
    assert Path("r.png").exists()
    assert "usually recover K" in cli(f"recovery yeast.csv {QUICK} --sets 10").out
