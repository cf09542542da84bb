"""The uploads of lessons 16 and 19."""

import pandas as pd
import pytest

import mselib as mse
from mselib.apps.blocks import Note
from tests.kobe.simulated_run import simulated_run
from tests.synthesis.simulated_stock import Stock


def own_figure(lesson, files):
    figure = mse.apps.view(lesson).figures[-1]
    figure.widgets["files"].value = files
    return figure


def blocks(figure, kind):
    return [block for row in figure.rows() for block in row if isinstance(block, kind)]


def test_a_table_is_shown_with_its_reading_and_a_menu_overrules_it():
    figure = own_figure(16, {"mine.csv": b"model,b_bmsy,f_fmsy,other\na,1,1,4\nb,2,0.5,5\nc,3,0.4,6\n"})
    assert blocks(figure, dict)[0]["B/Bmsy"] == pytest.approx(2)
    assert blocks(figure, pd.DataFrame)[0].Role.tolist() == ["model", "b_bmsy", "f_fmsy", "unused"]
    figure._inputs["roles"].panels()[0][3].value = "b_bmsy"
    assert blocks(figure, dict)[0]["B/Bmsy"] == pytest.approx(5)

    figure.widgets["files"].value = dict(
        zip(["Report.sso", "covar.sso"], simulated_run(first=2015), strict=False)
    )
    for view in figure.widgets["view"].options:
        figure.widgets["view"].value = view
        assert not blocks(figure, Note)


def test_a_visitor_cannot_name_a_file_of_the_server(tmp_path):
    (private := tmp_path / "private.csv").write_text("year,b_bmsy,f_fmsy\n2020,1.25,0.5\n")
    for read in (mse.kobe.read, mse.kobe.column_choices, mse.synthesis.condition):
        for content in (b"", str(private).encode(), str(private)):
            with pytest.raises(mse.InputError):
                read({str(private): content})


def test_an_uploaded_run_gets_its_gaps_and_tuned_rules():
    scores, gaps = blocks(own_figure(19, {"Report.sso": Stock(seasons=2).report}), pd.DataFrame)
    assert scores.iloc[:, 0].tolist() == pytest.approx([60] * 3, abs=1) and gaps["gap (%)"].abs().max() < 1
