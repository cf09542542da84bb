"""The figures and tables of lessons 02 to 05."""

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mselib as mse
from mselib.apps.pictures import Picture
from mselib.files.shipped import shipped_table
from mselib.plots import skipjack as draw
from mselib.plots.skipjack.trials import LABELS

skipjack = mse.skipjack


@pytest.fixture
def annual(monkeypatch, tmp_path):
    monkeypatch.setenv("MSELIB_DATA", str(tmp_path))
    return skipjack.fits()


@pytest.fixture
def detailed(monkeypatch, shared):
    monkeypatch.setenv("MSELIB_DATA", str(shared / "sources"))
    return skipjack.fits()


@pytest.fixture(scope="module")
def trials():
    return skipjack.feasibility(3000, seed=7)


def elements(figure, kind):
    """The figure's elements of one kind, once it has been shown to draw with a title."""
    assert Picture(figure).sketch.title
    return figure.traverse(lambda element: element, [lambda element: type(element) is kind])


def paths(figure):
    return [(path["x"], path["y"]) for element in elements(figure, hv.Contours) for path in element.data]


def words(figure):
    return [text for element in elements(figure, hv.Labels) for text in element.dimension_values(2)]


def test_the_diagram_shows_the_mean_of_the_catch_table():
    catch = shipped_table("skipjack_catch_kt").set_index("year").loc[1990:1999].mean()
    labels = words(draw.regions(1990, 1999))
    assert float(labels[0]) == pytest.approx(catch["we_ps"], abs=1)
    assert f"Maldives: {catch['ma_pl'] + catch['ma_ot']:.0f} kt" in labels


def test_schedules_follow_their_formulas():
    schedules = skipjack.schedules(skipjack.reference_parameters(maturity_inflection=45))
    ((length, weight),) = paths(draw.schedule(schedules, "weight_at_size"))
    assert weight == pytest.approx(5.32e-6 * length**3.35)
    ((length, mature),) = paths(draw.schedule(schedules, "maturity_at_size"))
    assert mature[length == 45] == pytest.approx(50)
    ((length, mortality),) = paths(draw.schedule(schedules, "mortality_at_size"))
    assert np.interp([30, 58], length, mortality) == pytest.approx([0.8 * 1.25, 0.8 * 0.8])


def test_the_outer_band_holds_nine_fish_in_ten():
    schedules = skipjack.schedules()
    (outer, _inner) = elements(draw.schedule(schedules, "length"), hv.Polygons)[0].data
    mean = schedules["length"].values[8]
    assert (outer["y"][8], outer["y"][-9]) == pytest.approx(norm.interval(0.9, mean, 0.1 * mean), abs=0.2)


@pytest.mark.parametrize("name", ["weight", "maturity", "mortality", "movement", "selectivity"])
def test_schedules_by_age_are_drawn_in_years(name):
    for age, value in paths(draw.schedule(skipjack.schedules(), name)):
        assert (age[0], age[-1]) == (0.125, 5.875) and np.isfinite(value).all() and value.max() > 0


def test_each_route_has_its_own_cells():
    parameters = skipjack.reference_parameters(movement_we_ma=0.1, movement_we_ea=0.2, movement_ma_ea=0.3)
    assert words(draw.transfers(parameters)) == ["", "10%", "20%", "10%", "", "30%", "20%", "30%", ""]


def test_catch_trajectories_are_the_main_fisheries_in_kilotonnes():
    drawn = paths(draw.trajectory(skipjack.history(), "catch_quarter"))
    table = shipped_table("skipjack_catch_kt")[["we_ps", "ma_pl", "ea_gn"]]
    assert [catch.sum() for _, catch in drawn] == pytest.approx(table.sum().tolist(), rel=0.011)


def test_the_msy_mark_is_the_top_of_a_yearly_curve():
    marks = {"MSY": skipjack.reference_points()["e_msy"].item()}
    figure = draw.yield_curve(skipjack.yield_curves(), x="status", marks=marks)
    ((_, yields),), (dot,) = paths(figure), elements(figure, hv.Scatter)
    assert [yields.max(), dot["y"].item()] == pytest.approx([4 * 228.685] * 2, rel=1e-3)
    by_fishery = paths(draw.yield_curve(skipjack.yield_curves(), "catch_quarter"))
    assert sum(catch for _, catch in by_fishery) == pytest.approx(yields)


def test_table_3_is_the_papers():
    ours, paper = skipjack.yield_table(), skipjack.published_table_3()
    pd.testing.assert_frame_equal(ours, paper, rtol=0.01)
    assert ours["yield_quarter"].to_numpy() == pytest.approx(paper["yield_quarter"], rel=1e-4)


def test_each_observation_meets_its_own_prediction(detailed):
    past = skipjack.history(predictions=True).isel(set=0)
    for table, series in ((detailed.mean_length, "mean_length"), (detailed.sizes, "sizes")):
        for row in table.sample(20, random_state=1).to_dict("records"):
            place = dict(zip(("region", "gear"), row["fishery"].split("_"), strict=True))
            place |= {name: row[name] for name in ("time", "size") if name in row}
            assert row["expected"] == past[series].sel(place).item()
    for row in detailed.z_quarter.itertuples():
        assert row.expected == past["z_quarter"].sel(z_class=row.z_class, time=row.time).item()


def test_annual_figures_tell_the_same_story_as_the_detailed_files(detailed):
    annual = skipjack.fits(detailed=False)
    columns = ["bias", "typical"]
    assert annual.misfit()[columns].to_numpy() == pytest.approx(
        detailed.misfit()[columns].to_numpy(), abs=0.03
    )
    means = [fits.sizes.groupby(["fishery", "size"])["expected"].mean() for fits in (annual, detailed)]
    assert (means[0] - means[1]).abs().max() < 0.01


def test_an_annual_figure_meets_the_mean_of_its_quarters(annual):
    quarters = skipjack.history(predictions=True)["cpue_ma_pl"].sel(time=slice(2007, 2007.75))
    row = annual.cpue.query("fishery == 'ma_pl' and 2007 <= time < 2008")
    assert row["expected"].item() == pytest.approx(quarters.mean().item())
    assert annual.sizes.groupby("fishery")["expected"].sum().to_numpy() == pytest.approx(1)


def test_every_annual_observation_is_a_point(annual):
    figures = {"z_quarter": draw.tagging_fit, "mean_length": draw.length_fit, "sizes": draw.size_fit}
    for name, figure in figures.items():
        assert len(elements(figure(annual), hv.Scatter)[0]) == len(getattr(annual, name))
    assert len(elements(draw.cpue_fit(annual, "we_ps"), hv.Scatter)[0]) == 30
    with pytest.raises(mse.InputError, match="mselib data fetch"):
        draw.size_fit(annual, "year")


def test_panels_take_a_title(annual):
    assert Picture(draw.length_fit(annual, title="Mine")).sketch.title == "Mine"


def test_detailed_sizes_split_as_in_the_paper(detailed):
    assert words(draw.size_fit(detailed, "quarter", "ma_pl")) == ["Q1", "Q2", "Q3", "Q4"]
    assert words(draw.size_fit(detailed, "year")) == [str(year) for year in range(1983, 2015)]
    latest = words(draw.size_fit(detailed, "sample"))
    assert (latest[0], latest[-1]) == ("2010 Q1", "2014 Q4")
    assert len(elements(draw.tagging_fit(detailed), hv.Segments)[0]) == len(detailed.z_quarter)


@pytest.mark.parametrize("parameter", LABELS)
def test_priors_and_posteriors_are_densities_with_the_right_means(trials, parameter):
    draws = trials.draws()
    values = draws[parameter] / (1e6 if parameter == "spawners_unfished" else 1)
    samples = values, values[draws["criterion"] == 0]
    for (x, density), sample in zip(paths(draw.posterior(trials, parameter)), samples, strict=True):
        assert np.trapezoid(density, x) == pytest.approx(1, abs=0.01)
        assert np.trapezoid(x * density, x) == pytest.approx(sample.mean(), abs=0.1 * values.std())


def test_criteria_that_accept_nothing_still_give_figures():
    none = skipjack.feasibility(50, criteria={"status_floor": 2})
    assert len(paths(draw.posterior(none))) == 1
    assert elements(draw.rejections(none), hv.Rectangles)[0]["x1"].tolist() == [100] + [0] * 7
    for accepted in (False, True):
        drawn = paths(draw.trial_histories(skipjack.history(), [accepted]))
        assert sum(np.isfinite(status).sum() for _, status in drawn) == 260


def test_a_fixed_parameter_has_a_posterior():
    fixed = skipjack.feasibility(200, priors={"mortality_mean": 0.8})
    (x, density), _ = paths(draw.posterior(fixed, "mortality_mean"))
    assert x[density.argmax()] == pytest.approx(0.8, abs=0.02)


def test_mistakes_are_named():
    two = pd.concat([skipjack.reference_parameters()] * 2).drop(columns="set")
    mistakes = {
        "Did you mean 'maturity'": lambda: draw.schedule(skipjack.schedules(), "maturty"),
        r"skipjack.history\(\)": lambda: draw.trajectory(skipjack.schedules()),
        "one parameter set at a time": lambda: draw.trajectory(skipjack.history(two)),
        "fits takes one": lambda: skipjack.fits(two),
        "yield_table takes one": lambda: skipjack.yield_table(two),
        r"skipjack.fits\(\)": lambda: draw.size_fit(skipjack.observations()),
        r"skipjack.feasibility\(\)": lambda: draw.rejections(None),
        "for each parameter set": lambda: draw.trial_histories(skipjack.history(two), [True]),
        "from 1,?950 to 2,?000": lambda: draw.regions(2001, 2000),
    }
    for message, mistake in mistakes.items():
        with pytest.raises(mse.InputError, match=message):
            mistake()


def test_figures_side_by_side_keep_their_own_axes():
    past = skipjack.history()
    grid = hv.render(draw.trajectory(past, "status") + draw.trajectory(past, "recruits_quarter"))
    status, recruits = (figure.y_range.end for figure, _, _ in grid.children)
    assert status < 200 and recruits > 500
