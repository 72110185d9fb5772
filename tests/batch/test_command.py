import errno
import io
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import pandas as pd
import pytest

import fitcap
from fitcap.batch.outcome import Outcome
from fitcap.batch.plan import Plan
from fitcap.cli.app import run

COMMAND = ["batch", "flasks.csv", "--by", "flask", "--model", "logistic"]
TO_FILE = [*COMMAND, "--output", "out.csv"]
HERE = [*TO_FILE, "--jobs", "1"]


def write_long(path, series_by_name):
    tables = [
        pd.DataFrame({"flask": k, "day": s.t, "count": s.N}) for k, s in series_by_name.items()
    ]
    pd.concat(tables).to_csv(path, index=False)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, flasks):
    monkeypatch.chdir(tmp_path)
    write_long("flasks.csv", flasks | {"=1+1": fitcap.Series([0, 1], [1, 2])})
    return tmp_path


@pytest.fixture
def fitted(monkeypatch):
    """The names of the series that this process has fitted. Ctrl-C comes at the fourth."""
    names, original = [], Plan.apply

    def apply(plan, series):
        names.append(series.name)
        if len(names) == 4:
            raise KeyboardInterrupt
        return original(plan, series)

    monkeypatch.setattr(Plan, "apply", apply)
    return names


def printed(capsys, *arguments):
    capsys.readouterr()
    assert run([*COMMAND, "--jobs", "1", *arguments]) == 0
    return capsys.readouterr().out


def test_the_file_holds_the_table_of_fit_many(folder, capsys):
    assert run(HERE) == 0
    said = capsys.readouterr()
    assert said.out == ""
    assert "Fitted 6 of 7 series" in said.err
    assert "=1+1: flasks.csv has too few points" in said.err
    assert sorted(path.name for path in folder.iterdir()) == ["flasks.csv", "out.csv"]
    expected = fitcap.fit_many("flasks.csv", "logistic", n_jobs=1).replace("=1+1", "'=1+1")
    blanks = {column: [""] for column in expected.select_dtypes("number")}
    found = pd.read_csv("out.csv", dtype=object, keep_default_na=False, na_values=blanks)
    found = found.astype(expected.dtypes)
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert printed(capsys) == (folder / "out.csv").read_text()


def test_json_is_strict(folder, capsys):
    text = printed(capsys, "--json", "--until", "3", "--fix", "N0=5", "--output", "out.json")
    assert text == (folder / "out.json").read_text()
    *_, good, bad = json.loads(text, parse_constant=pytest.fail)["fits"]
    assert (good["series"], good["model"], good["error"]) == ("flask 6", "logistic", None)
    assert good["params"]["K"]["high"] is None
    assert good["params"]["N0"]["status"] == "fixed"
    assert "open" in [warning["code"] for warning in good["warnings"]]
    assert (bad["series"], bad["params"]) == ("=1+1", {})
    assert "too few points" in bad["error"]


def test_an_interrupted_batch_continues(folder, capsys, fitted):
    (folder / "out.csv").write_text("older results")
    assert run(HERE) == 130
    assert (folder / "out.csv").read_text() == "older results"
    assert run(HERE) == 0
    assert fitted[4:] == ["flask 4", "flask 5", "flask 6", "=1+1"]
    assert "3 of 7 series are already done" in capsys.readouterr().err
    assert (folder / "out.csv").read_text() == printed(capsys)


@pytest.mark.parametrize("change", [["--level", "0.5"], ["--since", "1"]])
def test_other_options_start_anew(folder, capsys, fitted, change):
    assert run(HERE) == 130
    assert run([*HERE, *change]) == 0
    assert fitted[4:7] == ["flask 1", "flask 2", "flask 3"]
    assert (folder / "out.csv").read_text() == printed(capsys, *change)


def test_a_lost_series_fails_the_command_and_is_tried_again(folder, monkeypatch, capsys):
    original = Plan.apply
    with monkeypatch.context() as patch:
        lost = Outcome.of_loss(OSError("unplugged"))
        patch.setattr(Plan, "apply", lambda p, s: lost if s.name == "flask 2" else original(p, s))
        assert run(HERE) == 1
    assert "unplugged" in (folder / "out.csv").read_text()
    assert run(HERE) == 0
    assert "6 of 7 series are already done" in capsys.readouterr().err
    assert "unplugged" not in (folder / "out.csv").read_text()


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), MemoryError()])
def test_a_fault_of_the_machine_is_not_the_series_result(folder, monkeypatch, capsys, fault):
    original = Plan._fit

    def fit(plan, series):
        if series.name == "flask 2":
            raise fault
        if series.name == "flask 3":
            raise RuntimeError("could not compile") from fault
        return original(plan, series)

    with monkeypatch.context() as patch:
        patch.setattr(Plan, "_fit", fit)
        assert run(HERE) == 1
    assert "failed on 2 series. Run the same command again" in capsys.readouterr().err
    assert run(HERE) == 0
    assert "5 of 7 series are already done" in capsys.readouterr().err
    assert (folder / "out.csv").read_text() == printed(capsys)


@pytest.mark.parametrize("fault", [EOFError("Ran out"), OSError("Ran out"), MemoryError("Ran out")])
def test_a_fault_of_the_machine_is_no_interruption(monkeypatch, capsys, fault):
    def fail(*arguments, **keywords):
        raise fault

    monkeypatch.setattr(Plan, "of", fail)
    assert run(HERE) == 1
    assert f"Error: {type(fault).__name__}: Ran out." in capsys.readouterr().err


def test_piped_csv_is_utf8_in_any_locale(flasks, monkeypatch):
    write_long("flasks.csv", {"Łódź": flasks["flask 1"], "Curaçao 東": flasks["flask 2"]})
    piped = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(piped, "cp1252", "backslashreplace"))
    assert run([*COMMAND, "--jobs", "1"]) == 0
    assert set(pd.read_csv(io.BytesIO(piped.getvalue())).series) == {"Łódź", "Curaçao 東"}


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_batch_continues(folder, flasks, capsys):
    write_long("flasks.csv", {f"{k} {i}": s for i in range(8) for k, s in flasks.items()})
    journal = folder / "out.csv.progress"
    command = [sys.executable, "-c", "from fitcap.cli import main; main()", *TO_FILE, "--jobs", "2"]
    child = subprocess.Popen(command, start_new_session=True, stderr=subprocess.PIPE)
    try:
        while child.poll() is None and not (journal.exists() and journal.stat().st_size > 3000):
            time.sleep(0.005)
        child.kill()
        child.communicate(timeout=60)  # The pipe stays open for as long as any worker lives.
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
    assert not (folder / "out.csv").exists()
    journal.write_bytes(journal.read_bytes()[:-20])
    assert run(HERE) == 0
    assert "already done" in capsys.readouterr().err
    assert (folder / "out.csv").read_text() == printed(capsys)


def test_a_scheduler(folder, cluster, capsys, fitted):
    assert run([*TO_FILE, "--scheduler", cluster.scheduler_address]) == 0
    assert not fitted
    fitted += range(4)  # Past the interruption.
    assert (folder / "out.csv").read_text() == printed(capsys)


def test_an_absent_scheduler(monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr("fitcap.cli.cluster._PATIENCE", 0.1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert run([*TO_FILE, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}"]) == 2
    assert "No Dask scheduler answers" in capsys.readouterr().err


@pytest.mark.parametrize("address", ["", "foo://127.0.0.1:1", "127.0.0.1:abc", "127.0.0.1"])
def test_a_malformed_address(capsys, address):
    pytest.importorskip("distributed")
    assert run([*TO_FILE, "--scheduler", address]) == 2
    assert "is not an address" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--output", "./flasks.csv"], "it is an input"),
        (["--output", "absent/out.csv"], "folder does not exist"),
        (["--jobs", "0"], "number of workers"),
        (["--jobs", "2", "--scheduler", "x"], "not both"),
        (["--fix", "Q=1"], "'Q'"),
        (["--by", "pond"], "pond"),
    ],
)
def test_mistakes_are_refused_before_any_fit(folder, capsys, fitted, arguments, message):
    before = (folder / "flasks.csv").read_bytes()
    assert run([*TO_FILE, *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not fitted
    assert [path.read_bytes() for path in folder.iterdir()] == [before]


def test_progress_is_never_kept_over_the_input(folder, capsys):
    (folder / "flasks.csv").rename("out.csv.progress")
    assert run(["batch", "out.csv.progress", "--output", "out.csv"]) == 2
    assert "it is an input" in capsys.readouterr().err


def test_a_batch_without_any_fit_fails(capsys):
    assert run([*HERE, "--until", "1"]) == 2
    assert "2 more failures" in capsys.readouterr().err


def food_fits(capsys):
    text = printed(capsys, "--model", "food-linear", "--driver-file", "food.csv", "--json")
    return {fit["series"]: fit for fit in json.loads(text)["fits"]}


def test_drivers_are_matched_by_name(capsys):
    food = {f"flask {i}": fitcap.Series([0, 24], [10 * i, 10 * i]) for i in (3, 1)}
    write_long("food.csv", food)
    fits = food_fits(capsys)
    assert [fits[name]["params"]["p"]["value"] for name in food] == pytest.approx(
        [10, 10], rel=0.05
    )
    assert "no series named 'flask 2'" in fits["flask 2"]["error"]


def test_an_unlabelled_driver_serves_every_series(folder, capsys):
    (folder / "food.csv").write_text("day,food\n0,10\n24,10\n")
    assert food_fits(capsys)["flask 5"]["params"]["p"]["value"] == pytest.approx(50, rel=0.05)


def test_another_series_driver_is_not_borrowed(capsys):
    write_long("food.csv", {"pond": fitcap.Series([0, 24], [1, 1])})
    assert run([*HERE, "--driver-file", "food.csv"]) == 2
    assert "share no series" in capsys.readouterr().err
