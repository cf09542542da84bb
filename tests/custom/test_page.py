import pytest

import mselib as mse
from mselib.apps.blocks import Download, Message, Table, Tiles

TABLE = mse.custom.example_table()


def blocks(view, show, kind):
    view.show = show
    return [block for row in view.rows() for block in row if isinstance(block, kind)]


def uploaded(table, name="<u>ours.csv", **how):
    view = mse.apps.view(18)
    view.files = {name: table.to_csv(index=False, **how).encode()}
    return view


def test_an_upload_gives_the_numbers_of_the_library_and_a_report():
    view = uploaded(TABLE[::-1], sep=";", decimal=",")
    view.param.update(rules=["Constant catch", "Index rule"], years=10)
    fit = mse.assessment.fit(TABLE, "fox")
    assert next(iter(blocks(view, "fit", Tiles)[0].values.values())) == pytest.approx(fit["msy"])
    model = mse.custom.condition(300, fit=fit, years=10)
    expected = mse.evaluate(model, {name: mse.custom.rules(model)[name] for name in view.rules}).means()
    assert blocks(view, "compare", Table)[0].frame.iloc[:, 1].tolist() == pytest.approx(
        expected["status"].tolist()
    )
    report = blocks(view, "report", Download)[0].make()
    assert (
        "&lt;u&gt;ours.csv" in report and "<u>ours" not in report and "Assumed: natural mortality" in report
    )


def test_a_table_without_an_index_is_led_to_the_route_that_needs_none():
    view = uploaded(TABLE.drop(columns="index"))
    for show in view.tabs:
        assert "A belief about status" in blocks(view, show, Message)[0].text
    view.route = "criteria"
    assert len(blocks(view, "compare", Table)[0].frame) == 5


@pytest.mark.parametrize("route", ["fit", "index", "criteria"])
def test_a_faulty_table_is_named_at_every_step(route):
    view = uploaded(TABLE.drop(index=3), "ours.csv")
    view.route = route
    for show in view.tabs:
        (message,) = blocks(view, show, Message)
        assert message.text.startswith("ours.csv") and "1970 is missing" in message.text


def test_a_second_upload_replaces_the_first():
    view = uploaded(TABLE)
    before = blocks(view, "stocks", Table)[0].frame["Median"][0]
    view.files = uploaded(TABLE.rename(columns={"catch (kt)": "catch (t)"})).files
    assert blocks(view, "stocks", Table)[0].frame["Median"][0] == pytest.approx(before / 1000)
