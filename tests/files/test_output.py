import csv
import io
import os

import numpy as np
import pandas as pd
import pytest

from mselib.checks import InputError
from mselib.files.output import atomic, csv_text, readable, write_text


def test_text_is_written_as_utf8_into_new_folders_and_not_replaced_unasked(tmp_path):
    path = tmp_path / "new/folder/métier.csv"
    write_text(path, "é\n")
    with pytest.raises(InputError, match=r"métier\.csv already exists"):
        write_text(path, "other")
    assert path.read_bytes() == "é\n".encode()
    write_text(path, "other", overwrite=True)
    assert path.read_text() == "other" and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), InputError)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, failure, raised):
    path = tmp_path / "kept.csv"
    path.write_text("old")
    with pytest.raises(raised), atomic(path, overwrite=True) as temporary:
        temporary.write_text("half of the n")
        raise failure
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path):
    path = tmp_path / "raced.csv"
    with pytest.raises(InputError, match="already exists"), atomic(path) as temporary:
        temporary.write_text("ours")
        path.write_text("theirs")
    assert path.read_text() == "theirs" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("file/under.csv", "file is not a folder"),
        ("folder", "is a folder"),
        (".", "is a folder"),
        ("x" * 300, "x"),
    ],
)
def test_an_impossible_path_gets_a_message(tmp_path, monkeypatch, name, message, overwrite):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match=f"Cannot write .*{message}"):
        write_text(name, "text", overwrite=overwrite)
    assert sorted(os.listdir()) == ["file", "folder"]


def test_a_long_name_and_the_home_folder_work(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    write_text("~/" + "x" * 250, "text")
    assert os.listdir() == ["x" * 250]


@pytest.mark.parametrize("kind", [object, "str", "category"])
def test_labels_stay_text_in_a_spreadsheet_and_numbers_stay_numbers(kind):
    labels = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", 'a,"b"', "a=b"]
    table = pd.DataFrame({"=name": pd.Series(labels, dtype=kind), "value": -1.5})
    heading, *rows = csv.reader(io.StringIO(csv_text(table)))
    assert heading == ["'=name", "value"]
    assert rows == [["'" * (place < 6) + label, "-1.5"] for place, label in enumerate(labels)]
    assert table["=name"].tolist() == labels


def test_a_csv_keeps_ten_digits():
    values = np.random.default_rng(1).lognormal(0, 20, 200)
    read = pd.read_csv(io.StringIO(csv_text(pd.DataFrame({"value": values}))))
    np.testing.assert_allclose(read["value"], values, rtol=1e-9)


def test_cells_for_people():
    values = [0.12345, 99.94, 99.96, -1234567.8, np.nan, 2020, "text"]
    assert list(map(readable, values)) == ["0.123", "99.9", "100", "-1,234,568", "", "2020", "text"]
