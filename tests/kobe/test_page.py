import pytest

import mselib as mse
from mselib.apps import settings
from mselib.apps.blocks import Message, Tiles
from tests.kobe.simulated_run import simulated_run


def blocks(view, kind):
    return [block for row in view.rows() for block in row if isinstance(block, kind)]


def test_an_upload_replaces_the_teaching_grid_until_reset():
    view = mse.apps.view(16)
    view.files = {"mine.csv": b"model,year,b_bmsy,f_fmsy\na,2020,1,1\nb,2020,2,0.5\nc,2020,3,0.4\n"}
    assert blocks(view, Tiles)[0].values["B/Bmsy"] == pytest.approx(2)
    view.reset()
    assert blocks(view, Tiles)[0].values["B/Bmsy"] < 1


def test_every_tab_takes_a_stock_synthesis_run():
    view = mse.apps.view(16)
    view.files = dict(zip(["Report.sso", "covar.sso"], simulated_run(), strict=False))
    for name in view.tabs:
        view.show = name
        assert not blocks(view, Message)


def test_a_visitor_cannot_name_a_file_of_the_server(tmp_path):
    private = tmp_path / "private.csv"
    private.write_text("year,b_bmsy,f_fmsy\n2020,1.25,0.5\n")
    view = mse.apps.view(16)
    for setting in filter(settings.in_url, view._settings.values()):
        with pytest.raises(ValueError):
            settings.from_text(setting, str(private))
    for content in (b"", str(private).encode(), str(private)):
        view.files = {str(private): content}
        assert blocks(view, Message) and not blocks(view, Tiles)
