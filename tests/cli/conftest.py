import json
import shlex
import shutil
from typing import NamedTuple

import pytest

from fitcap.cli.app import run
from tests.conftest import ROOT

QUICK = "--model logistic --noise normal"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in a folder that holds yeast.csv, japan.csv and exponential.csv."""
    shutil.copy(ROOT / "data/carlson_yeast.csv", tmp_path / "yeast.csv")
    shutil.copy(ROOT / "data/japan_population_food.csv", tmp_path / "japan.csv")
    shutil.copy(
        ROOT / "tests/fixtures/hard_cases/pure_exponential.csv", tmp_path / "exponential.csv"
    )
    monkeypatch.chdir(tmp_path)
    for forcing in ("FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(forcing, raising=False)

    def call(line):
        return Outcome(run(shlex.split(line)), *capsys.readouterr())

    return call
