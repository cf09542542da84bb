"""Files for Slick, read back by an independent parser and held against one that Slick opened."""

import numpy as np
import pytest
import rdata
from rdata.parser import RObjectType

import mselib as mse

RULES = {"<b>Règle</b>": mse.ConstCatch(90_000), "Feedback": mse.BRule(0.4), "F": mse.ConstF(0.2)}


def attributes(node):
    found, pair = {}, node.attributes
    while pair is not None and pair.info.type == RObjectType.LIST:
        found[(pair.tag.referenced_object or pair.tag).value.value.decode()], pair = pair.value
    return found


def read(path):
    return rdata.parser.parse_file(path, extension=".rds").object


def slot(node, *names):
    for name in names:
        node = attributes(node)[name]
    if node.info.type == RObjectType.STR:
        return [text.value.decode() for text in node.value]
    return node.value.reshape(attributes(node)["dim"].value, order="F") if node.attributes else node.value


def layout(node):
    kind = (node.referenced_object or node).info
    rank = len(attributes(node)["dim"].value) if "dim" in attributes(node) else 0
    return (
        kind.type,
        kind.object,
        kind.gp,
        rank,
        {name: layout(part) for name, part in attributes(node).items()},
    )


def evaluated(sizes, **how):
    models = {
        level: mse.bigeye.condition(size, productivity=level)
        for level, size in zip(("low", "high"), sizes, strict=True)
    }
    both = mse.ReferenceSet(models, factors={"low": {"h": 0.7}, "high": {"h": 0.9}}, **how)
    return mse.evaluate(both, RULES, trajectories=True)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    results, path = evaluated((4, 4)), tmp_path_factory.mktemp("slick") / "two.slick"
    results.to_slick(path, title="<script>*Two*")
    return results, read(path)


def test_the_layout_is_that_of_a_file_which_slick_opened(written, shared):
    assert layout(written[1]) == layout(read(shared / "reference/slick/accepted.slick"))


def test_each_number_is_under_its_labels(written):
    results, slick = written
    high = results.select(["Feedback"], model="high")
    assert slot(slick, "MPs", "Label") == list(RULES) and not {"<", "*"} & set(slot(slick, "Title")[0])
    assert [text.value for text in attributes(attributes(slick)["OMs"])["Design"].value[0].value] == [
        b"0.7",
        b"0.9",
    ]
    codes = slot(slick, "Boxplot", "Code")
    np.testing.assert_array_equal(
        slot(slick, "Boxplot", "Value")[:, 1, 1, codes.index("yield")], high["yield"][0]
    )
    for chart in ("Quilt", "Tradeoff"):
        np.testing.assert_allclose(
            slot(slick, chart, "Value")[1, 1], high.means(slot(slick, chart, "Code")).iloc[0]
        )
    assert np.ptp(np.append(slot(slick, "Spider", "Value"), [0, 1])) == 1
    for place, name in enumerate(["b_bmsy", "f_fmsy"]):
        np.testing.assert_array_equal(slot(slick, "Kobe", "Value")[:, 1, 1, place], high.yearly(name)[0])
    past = slot(slick, "Timeseries", "Time") <= slot(slick, "Timeseries", "TimeNow")
    np.testing.assert_array_equal(slot(slick, "Timeseries", "Value")[:, 1, 1, 2, past], high.history["catch"])


def test_what_slick_cannot_show_is_said(tmp_path):
    with pytest.warns(UserWarning, match="first 3 of each|weights are 0.75, 0.25") as caught:
        evaluated((3, 5), weights={"low": 3, "high": 1}).to_slick(tmp_path / "uneven.slick")
    slick = read(tmp_path / "uneven.slick")
    assert len(caught) == 2 and "counts the models equally" in slot(slick, "Introduction")[0]
    assert slot(slick, "Boxplot", "Value").shape[:3] == (3, 2, 3)


def test_every_model_can_be_written_and_none_overwrites_unasked(model, tmp_path):
    results, path = mse.evaluate(model, {"F": mse.ConstF(0.2)}, trajectories=True), tmp_path / "one.slick"
    if model.stocks:
        with pytest.raises(mse.InputError, match="one stock at a time"):
            results.to_slick(path)
        results = results.select(stock="bigeye")
    results.to_slick(path)
    assert slot(read(path), "Kobe", "Value").shape == (12, 1, 1, 2, len(model.years))
    with pytest.raises(mse.InputError, match="already exists"):
        results.to_slick(path)
