"""Tables of catches as people lay them out give the same catches and a reading, or a refusal."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mselib as mse
from mselib.cli import main
from mselib.files.shipped import shipped_table
from mselib.fisheries.skipjack.catch_tables import read_catches
from mselib.fisheries.skipjack.catches import built_in_catches

WIDE = shipped_table("skipjack_catch_kt")
FISHERIES = list(WIDE.columns[1:])
TOTAL = WIDE[FISHERIES].sum(axis=1)
LONG = WIDE.melt("year", var_name="fishery", value_name="catch")
CELLS = np.indices((65, 4, 3, 4)).reshape(4, -1)
QUARTERLY = pd.DataFrame(dict(zip(["year", "quarter", "region", "method"], CELLS, strict=True))).assign(
    year=1950 + CELLS[0], value=built_in_catches().ravel()
)
LAYOUTS = {
    "a total": (WIDE.assign(Total=TOTAL), None),
    "a total by another name, in tonnes": (WIDE.assign(**{"Ocean (t)": 1000 * TOTAL}), None),
    "mixed units": (WIDE.drop(columns="we_ps").assign(**{"WE PS (t)": 1000 * WIDE["we_ps"]}), None),
    "French, backwards": (WIDE.rename(columns={"year": "Année"})[::-1], None),
    "chosen": (
        WIDE.drop(columns="we_ps").assign(Seine=1000 * WIDE["we_ps"], boats=3),
        {"seine": "we_ps in t", "boats": "unused"},
    ),
    "long": (LONG, None),
    "long, by region and gear": (
        LONG.assign(region=LONG["fishery"].str[:2], gear=LONG["fishery"].str[3:]).drop(columns="fishery"),
        None,
    ),
    "quarterly": (QUARTERLY, None),
    "quarterly, with labels": (QUARTERLY.assign(fishery="any words"), None),
    "quarters from 1": (QUARTERLY.assign(quarter=QUARTERLY["quarter"] + 1), None),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_ordinary_layouts_give_the_same_catches_and_account_for_every_column(layout):
    table, columns = LAYOUTS[layout]
    shuffled = table.sample(frac=1, axis="columns", random_state=1)
    tonnes, reading = read_catches(shuffled.to_csv(index=False).encode(), columns)
    assert_allclose(tonnes, built_in_catches())
    assert list(reading.roles) == list(shuffled.columns)


@pytest.mark.parametrize(
    ("table", "missing"),
    [
        (WIDE.drop(columns="ma_pl"), "for ma_pl\\."),
        (LONG.query("fishery != 'ea_gn'"), "for ea_gn\\."),
        (QUARTERLY.query("not (region == 0 and method == 0 and year > 2009)"), "we_ps in 20 .* 2010-2014"),
    ],
)
def test_a_missing_fishery_is_warned_of_and_noted(table, missing):
    with pytest.warns(UserWarning, match=missing):
        model = mse.skipjack.from_parameters(catches=table)
    assert "counts as zero" in model.notes[-1]


def test_thousands_of_tonnes_taken_for_tonnes_are_warned_of():
    with pytest.warns(UserWarning, match="Check their unit"):
        read_catches(QUARTERLY.assign(value=QUARTERLY["value"] / 1000))


def test_numbers_that_are_not_used_are_named():
    assert "boats: left out" in str(read_catches(QUARTERLY.assign(boats=3)).reading)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (WIDE.assign(Total=TOTAL + 5), "'Total': it is neither a fishery .* nor their sum"),
        (WIDE.assign(boats=3), '--column "boats=unused"'),
        (WIDE.assign(catch_we_ps=1), "'we_ps' is we_ps too"),
        (WIDE.assign(we_ps=1000 * WIDE["we_ps"]), "state any other unit"),
        (WIDE.rename(columns={"we_ps": "we_ps (fish)"}), "no weight"),
        (WIDE[1:], "has no 1950"),
        (pd.concat([WIDE, WIDE[5:6]]), "row 66.* repeats a year"),
        (pd.concat([LONG, LONG[5:6]]), "repeats a time and a fishery"),
        (LONG.replace("we_pl", "west"), "row 66.*'west'"),
        (QUARTERLY.assign(region=QUARTERLY["region"] + 1), "'region'.* from 0 to 2"),
        (QUARTERLY.assign(method=QUARTERLY["method"] + 1), "'method'.* from 0 to 3"),
    ],
)
def test_what_is_unclear_is_refused(table, message):
    with pytest.raises(mse.InputError, match=message):
        read_catches(table)


def test_commands_say_how_they_read_and_print_in_plain_units(tmp_path, capsys):
    WIDE.drop(columns="ea_gn").rename(columns={"we_ps": "Seine"}).to_csv(
        catches := tmp_path / "c.csv", index=False
    )
    mse.skipjack.reference_parameters().to_csv(sets := tmp_path / "p.csv", index=False)
    for command in (["history"], ["condition", "--trials", "8"]):
        main([*command, "--catches", str(catches), "--column", "Seine=we_ps"])
        out, err = capsys.readouterr()
        assert "Seine: we_ps in kt" in err and err.count("No catch is given for ea_gn") == 1
        assert "(%" in out
    main(["yield", "--parameters", str(sets)])
    out, err = capsys.readouterr()
    assert "parameters, in 1 set" in err
    assert out.split()[-5:] == ["47.5", "229", "620", "22.1", "1,200"]
