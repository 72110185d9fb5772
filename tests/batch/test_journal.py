from dataclasses import replace

import pytest

from fitcap import DataError, Series
from fitcap.batch.journal import Journal
from fitcap.batch.outcome import Outcome
from fitcap.batch.plan import Plan
from fitcap.batch.running import run_batch

SETTINGS = {
    "model": "richards",
    "noise": "auto",
    "fixed": None,
    "free": (),
    "bounds": None,
    "initial": None,
    "level": 0.95,
}
PLAN = Plan.of(**SETTINGS)
A, B = Series([1, 2], [3, 4], name="a"), Series([1, 2], [5, 6], name="b")
FOUND = Outcome("m", "n", {"K": {"value": 0.1 + 0.2, "high": float("inf")}}, 2, 1.0, -3.0, 9.0)


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "out.csv.progress"
    Journal(path, PLAN).keep(A, FOUND)
    return path


def test_a_record_torn_at_any_byte_loses_only_itself(path):
    intact = path.stat().st_size
    Journal(path, PLAN).keep(B, FOUND)
    whole = path.read_bytes()
    for end in range(intact, len(whole)):
        path.write_bytes(whole[:end])
        journal = Journal(path, PLAN)
        assert (journal.recall(A), journal.recall(B)) == (FOUND, None)
        journal.keep(B, FOUND)
        assert Journal(path, PLAN).recall(B) == FOUND


@pytest.mark.parametrize(
    "change",
    [
        {"model": "gompertz"},
        {"model": "auto"},
        {"noise": "normal"},
        {"fixed": {"r": 1}},
        {"bounds": {"K": (1, None)}},
        {"initial": {"K": 5}},
        {"level": 0.9},
    ],
)
def test_other_options_neither_see_nor_spoil_a_result(path, change):
    other = Journal(path, Plan.of(**SETTINGS | change))
    assert other.recall(A) is None
    other.keep(A, replace(FOUND, model="other"))
    assert Journal(path, PLAN).recall(A) == FOUND


@pytest.mark.parametrize(
    "change",
    [{"N": [3, 4 + 1e-15]}, {"t": [1, 3]}, {"sigma": 1}, {"driver": B}, {"capacity": B}],
)
def test_other_data_do_not_see_a_result(path, change):
    assert Journal(path, PLAN).recall(A.replace(**change)) is None


def test_another_version_does_not_see_a_result(path, monkeypatch):
    monkeypatch.setattr("fitcap.batch.journal.__version__", "0.0")
    assert Journal(path, PLAN).recall(A) is None


def test_another_file_of_that_name_is_left_alone(path):
    path.write_text("my notes")
    with pytest.raises(DataError, match="holds something else"):
        Journal(path, PLAN)
    assert path.read_text() == "my notes"


def test_only_what_is_missing_or_was_lost_is_tried_again(path):
    asked = []

    def workers(plan, tasks):
        asked.append(list(tasks.values()))
        yield from ((place, Outcome.of_loss(OSError())) for place in tasks)

    for _ in range(2):
        journal = Journal(path, PLAN)
        outcomes = run_batch({"b": B, "a": A}, PLAN, workers, progress=False, journal=journal)
    assert asked == [[B], [B]]
    assert list(outcomes) == ["b", "a"]
    assert outcomes["a"] == FOUND
