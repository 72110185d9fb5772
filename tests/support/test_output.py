import csv
import io
import os

import numpy as np
import pytest

from fitcap import DataError
from fitcap.support.output import csv_text, write_atomically


def test_a_file_is_replaced_through_its_link_and_keeps_its_mode(tmp_path):
    file, link = tmp_path / "file", tmp_path / "link"
    file.write_text("old")
    file.chmod(0o640)
    link.symlink_to(file)
    write_atomically(link, "né")
    assert file.read_bytes() == "né".encode()
    assert link.is_symlink()
    assert file.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(28, "No space left"), DataError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_what_was_there(tmp_path, monkeypatch, fault, raised):
    def fail(_):
        raise fault

    (file := tmp_path / "file").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(file, b"new")
    assert file.read_text() == "old"
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_known_under_any_name(tmp_path, link):
    (data := tmp_path / "data.csv").write_text("data")
    link(data, tmp_path / "alias")
    with pytest.raises(DataError, match="is an input"):
        write_atomically(tmp_path / "alias", "new", inputs=[None, "-", data])
    assert data.read_text() == "data"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (".", "is a folder"),
        ("absent/file", "does not exist"),
        ("a\0b", "null"),
        ("x" * 999, "long"),
    ],
    ids=["folder", "no folder", "null", "long"],
)
def test_an_unwritable_place_is_a_data_error(tmp_path, name, cause):
    with pytest.raises(DataError, match=f"Cannot write.*{cause}"):
        write_atomically(tmp_path / name, "text")


def test_formulas_stay_text_and_numbers_stay_numbers():
    labels = ["=1+1", "+x", "-x", "@x", " =x", "\t=x"]
    others = ["a,b", "a\rb", -1.5, np.float64(0.1), np.nan, None]
    assert list(csv.reader(io.StringIO(csv_text([labels, others]), newline=""))) == [
        [f"'{label}" for label in labels],
        ["a,b", "a\rb", "-1.5", "0.1", "", ""],
    ]
