import pandas as pd
import pytest

import mselib as mse
from mselib.apps.blocks import Download, Note

TABLE = mse.custom.example_table()


@pytest.fixture
def figures():
    return {figure.name: figure for figure in mse.apps.view(18).figures}


def upload(figures, table, name="<u>ours.csv", **how):
    figures["data"].widgets["files"].value = {name: table.to_csv(index=False, **how).encode()}


def blocks(figure, kind):
    return [block for row in figure.rows() for block in row if isinstance(block, kind)]


def test_an_upload_is_named_at_every_step_and_gives_the_numbers_of_the_library(figures):
    upload(figures, TABLE[::-1], sep=";", decimal=",")
    assert {blocks(figure, dict)[0]["The stock"] for figure in figures.values()} == {"<u>ours.csv"}
    model = mse.custom.condition(300, fit=mse.assessment.fit(TABLE, "fox"))
    expected = mse.evaluate(model, mse.custom.rules(model)).means()["status"]
    assert list(blocks(figures["compare"], pd.DataFrame)[0].iloc[:, 0]) == pytest.approx(list(100 * expected))
    report = blocks(figures["report"], Download)[0].make()
    assert "How &lt;u&gt;ours.csv was read" in report and "<u>ours" not in report


def test_a_table_without_an_index_is_led_on_until_a_menu_gives_it_one(figures):
    upload(figures, TABLE.rename(columns={"index": "JPN"}))
    assert "A belief about status" in blocks(figures["data"], Note)[0].text
    with pytest.raises(mse.InputError, match="A belief about status"):
        figures["compare"].rows()
    figures["stocks"].widgets["route"].value = "criteria"
    assert len(blocks(figures["compare"], pd.DataFrame)[0]) == 5
    menus = {menu.label: menu for menu in figures["data"].__panel__().select() if hasattr(menu, "options")}
    menus["JPN"].value = "index"
    assert blocks(figures["data"], pd.DataFrame)[0]["Role"].tolist() == ["year", "total", "index"]
    assert "Rules see the index" in blocks(figures["stocks"], str)[0]


def test_a_faulty_or_lost_upload_never_gives_way_to_the_example(figures):
    upload(figures, TABLE.drop(index=3), "ours.csv")
    for message in (r"^ours\.csv.*1970 is missing", r"upload \(ours\.csv\) is gone"):
        for figure in figures.values():
            with pytest.raises(mse.InputError, match=message):
                figure.rows()
        figures["data"].widgets["files"].param.update(value={}, lost="ours.csv")
