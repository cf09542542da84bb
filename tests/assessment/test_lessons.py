"""What lessons 15 and 20 do when a visitor acts."""

import mselib as mse


def figure_with(lesson, control):
    return next(figure for figure in mse.apps.view(lesson).figures if control in figure.widgets)


def test_the_truth_stays_hidden_until_it_is_asked_for():
    hidden = figure_with(15, "reveal")
    truth = f"MSY is {mse.assessment.simulate().truth.msy.iloc[0]:,.0f} t"
    assert truth not in str(hidden.rows()[0])
    hidden.widgets["reveal"].value = True
    assert truth in str(hidden.rows()[0])
    hidden.widgets["number"].value = 2
    assert "The truth:" not in str(hidden.rows()[0])


def test_an_uploaded_table_gets_its_own_catch_limit():
    own = figure_with(20, "files")
    own.widgets["files"].value = {"mine.csv": mse.Bigeye2022.published_inputs().to_csv(index=False).encode()}
    own.widgets["rule"].value = "bigeye"
    assert "80,583 t a year**, from mine.csv" in str(own.rows()[0])
