"""Help, bad input, and the ways in which a command can end."""

import errno
import os
import re
import shlex
import subprocess
import sys
from inspect import signature
from pathlib import Path

import pytest
import typer

import fitcap
from fitcap.cli import app
from tests.cli.conftest import QUICK
from tests.conftest import ROOT

COMMANDS = typer.main.get_command(app._application()).commands
SIMULATE = "simulate logistic r=1 K=9 N0=1"


def flags(command):
    return {flag for p in COMMANDS[command].params for flag in p.opts if flag.startswith("--")}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit absent.csv", "absent.csv"),
        ("fit", "Missing argument"),
        ("fot", "No such command"),
        ("fit yeast.csv --modle x", "See 'fitcap fit --help'"),
        ("fit yeast.csv --model logistik", "Did you mean 'logistic'"),
        ("fit yeast.csv --model food-power", "needs a driver"),
        ("fit yeast.csv --fix b=1", "Name the model"),
        (f"fit yeast.csv {QUICK} --fix r", "not NAME=VALUE"),
        (f"fit yeast.csv {QUICK} --fix r=nan", "not a number"),
        (f"fit yeast.csv {QUICK} --fix r=1 --fix r=2", "twice"),
        (f"fit yeast.csv {QUICK} --bound K=5", "not LOW:HIGH"),
        ("fit yeast.csv --level 95", "between 0 and 1"),
        ("fit yeast.csv --seed -1", "--seed"),
        ("fit yeast.csv --bootstrap 1", "--bootstrap"),
        ("fit yeast.csv --forecast-to soon", "not a time"),
        ("fit yeast.csv --forecast-to 3", "observations reach 18"),
        ("fit yeast.csv --scenario japan.csv", "continues a driver"),
        ("fit yeast.csv --driver-select Japan", "--driver-file too"),
        ("fit - --driver-file -", "only once"),
        ("backtest yeast.csv", "--horizon"),
        ("backtest yeast.csv --horizon nan", "horizon is nan"),
        ("capacity yeast.csv --r -1", "positive rate"),
        (f"{SIMULATE} --times 5", "not FIRST:LAST"),
        (f"{SIMULATE} --times 5:1", "forwards"),
        (f"{SIMULATE} --times 0:1:1e-300", "longer step"),
        (f"{SIMULATE} seed=1 --times 0:5", "Unknown logistic parameter 'seed'"),
        ("simulate logistic --times 0:5", "needs a value for r"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, line, message):
    status, out, err = cli(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--save ./yeast.csv", "is an input"),
        ("--driver-file japan.csv --report japan.csv", "is an input"),
        ("--plot absent/k.png", "does not exist"),
        ("--plot k.doc", "no kind of image"),
        ("--report .", "is a folder"),
        ("--report k --save k", "both name"),
        ("--save -", "standard output"),
    ],
)
def test_a_bad_output_path_is_refused_before_any_work(cli, monkeypatch, options, message):
    monkeypatch.setattr(fitcap, "fit", lambda *_, **__: pytest.fail("The fit was begun."))
    status, _, err = cli(f"fit yeast.csv {options}")
    assert status == 2
    assert message in err


@pytest.mark.parametrize(
    ("fault", "outcome"),
    [(KeyboardInterrupt(), (130, "", "")), (fitcap.FitError("None."), (1, "", "Error: None.\n"))],
)
def test_other_endings(cli, monkeypatch, fault, outcome):
    def fail(*_, **__):
        raise fault

    monkeypatch.setattr(fitcap, "fit", fail)
    assert cli("fit yeast.csv") == outcome


def test_labels_stay_text_on_a_terminal(cli, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    label = "[/red]:smile:\x1b]0;x"
    Path("odd.csv").write_text(Path("yeast.csv").read_text().replace("amount", label))
    out, err = cli(f"fit odd.csv {QUICK}").out, cli(f"fit '{label}'").err
    assert "\x1b[1m" in out
    for text in (out, err):
        assert "[/red]:smile:" in text
        assert "\x1b]" not in text


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "fitcap", "--version"]
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, cwd=ROOT, check=False)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (1, b"")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "fitcap", "--help"]
    ended = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    imported = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pandas", "matplotlib", "numba", "lmfit", "jinja2"}


def test_version_and_bare_command(cli):
    assert cli("--version") == (0, f"fitcap {fitcap.__version__}\n", "")
    assert cli("") == cli("--help")


@pytest.mark.parametrize("name", COMMANDS)
def test_each_commands_examples_parse(cli, name):
    assert "Examples:" in cli(f"{name} --help").out
    examples = re.findall(rf"^ *fitcap {name}\b([^|\n]*)", COMMANDS[name].help, re.MULTILINE)
    assert examples
    for example in examples:
        COMMANDS[name].make_context(name, shlex.split(example))


@pytest.mark.parametrize("name", COMMANDS)
def test_each_option_is_in_the_manual(name):
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert flags(name) <= set(re.findall(r"--[\w-]+", manual))


def test_each_keyword_of_read_is_an_option():
    keywords = list(signature(fitcap.read).parameters)[1:]
    assert {f"--{keyword.replace('_', '-')}" for keyword in keywords} <= flags("fit")


@pytest.mark.parametrize(
    "line",
    [
        f"fit yeast.csv {QUICK} --save out.json",
        "simulate logistic r=1 K=9 N0=1 --times 0:9 --output out.csv",
        f"batch yeast.csv {QUICK} --jobs 1 --output out.csv",
    ],
)
def test_a_full_disk_is_no_fault_of_the_input(cli, monkeypatch, line):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    status, _, err = cli(line)
    assert status == 1, err
    assert "no space left on device. Make room" in err
