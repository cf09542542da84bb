import holoviews as hv
import pandas as pd
import pytest

import mselib as mse
from mselib.cli import main


def test_the_study_runs_the_eight_procedures_with_real_fits(tmp_path):
    assert main(["run", "atlantic", "--replicates", "1", "--out", str(tmp_path)]) == 0
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert summary["procedure"].nunique() == 8 and summary["stock"].nunique() == 3
    assert set(mse.atlantic.METRICS) < set(summary["statistic"]) and summary["mean"].notna().all()
    results = mse.load(tmp_path / "results.nc")
    assert not results.failed_advice.any() and len(mse.atlantic.fleet_summary(results)) == 8 * 27
    assert (results["Tcmax"].sel(procedure="SPiCT 1.0") < 0.15 + 1e-9).all()
    highest = results.trajectories["limit"].max(["replicate", "time"])
    assert (highest.sel(procedure="SPiCT 1.0 capped") <= [95e3, 240e3, 134e3]).all()
    assert (highest.sel(procedure="SPiCT 1.0") > [95e3, 240e3, 134e3]).any()


def test_the_figures_draw_and_name_what_they_lack():
    rules = {"Limits": mse.IndexBased(), "Effort": mse.ConstEffort()}
    results = mse.evaluate(mse.atlantic.condition(3), rules, trajectories=True)
    model = "noPS_50thGrowth_h0.8"
    series = mse.atlantic.model_history(model).loc[:2020].assign(model=model).reset_index()
    history = mse.atlantic.model_history(model, series)
    figures = [
        *(plot(results, "Limits") for plot in (mse.plots.chokes, mse.plots.quota_uptake, mse.plots.uncaught)),
        *(mse.plots.emulator_fit(history, part) for part in ("spawners", "fishing", "indices", "residuals")),
        *map(
            mse.plots.limit_rule, (mse.IndexBased(), mse.ModelBased(), mse.ModelBased(target=(0.8, 1, 0.9)))
        ),
    ]
    assert all(hv.render(figure).renderers for figure in figures)
    for draw, message in [
        (lambda: mse.plots.chokes(results), "Say which procedure"),
        (lambda: mse.plots.chokes(results, "Effort"), "under catch limits"),
        (lambda: mse.plots.uncaught(results, "Effort"), "under catch limits"),
        (lambda: mse.plots.chokes(results.select("Limits", "bigeye")), "all three stocks"),
        (lambda: mse.plots.limit_rule(mse.IndexBased(step=(0.1, 0.2))), "three"),
        (lambda: mse.plots.limit_rule(mse.BRule()), "Expected a PseudoConstantCatch"),
    ]:
        with pytest.raises(mse.InputError, match=message):
            draw()
