"""The closed loop beside ICCAT's own, and why skipjack collapses."""

import numpy as np
import pandas as pd
import pytest

import mselib as mse


def given_the_truth(model, change):
    """The hockey stick at 0.8 Fmsy, on the true status and biomass of the last year that has data."""

    def rule(seen):
        biomass = seen.catch[:, -1] / np.maximum(seen.fishing_mortality, 1e-12)
        f = model.points.f_msy.T * mse.ModelBased().response(seen.spawners / seen.spawners_msy)
        return mse.CatchLimit(
            (f * biomass).clip(seen.last_limit * (1 - change), seen.last_limit * (1 + change))
        )

    rule.interval, rule.precision = 3, 0
    return rule


def skipjack(rules, **settings):
    model = mse.atlantic.condition(64, effort="single", **settings)
    return mse.evaluate(model, rules(model), trajectories=True).select(stock="skipjack")


def test_the_studys_spict_comes_near_iccats_medians(shared):
    theirs = pd.read_csv(shared / "reference/atlantic/iccat_2025_medians.csv").query("f_target == 0.8")
    rule = mse.read_study("atlantic").procedures["SPiCT 0.8"].but(change=0.25)
    ours = mse.evaluate(mse.atlantic.condition(16), {"SPiCT": rule}).statistics[0].median("replicate")
    # These allow for the gap that docs/validation.md explains, and for so few replicates.
    catch = ours.sel(statistic="Cmed").values / 1000 / theirs["Cmed_kt"].values
    assert (catch > [0.72, 0.75, 0.9]).all() and (catch < 1.2).all()
    np.testing.assert_allclose(ours.sel(statistic="meanB"), theirs["meanB"], rtol=0.35)


def test_skipjack_collapses_because_the_cap_brakes_slowly_while_effort_soars():
    results = skipjack(lambda model: {cap: given_the_truth(model, float(cap)) for cap in ("0.15", "100")})
    capped, free = (results["minB"] < 0.1).mean("replicate").values
    assert capped > 0.55 and free < capped / 2
    assert results.trajectories["effort"].sel(procedure="0.15", fleet="PS").max("time").median() > 400


def test_a_ceiling_holds_each_fleets_effort_and_prevents_the_collapse():
    results = skipjack(
        lambda model: {"Limit": given_the_truth(model, 0.15), "Effort": mse.ConstEffort(300)},
        effort_ceiling=125,
    )
    effort = results.trajectories["effort"]
    np.testing.assert_allclose(effort.max(["replicate", "time", "fleet"]), 125, rtol=1e-6)
    assert (results["minB"] > 0.1).all()
    below = effort.sel(procedure="Limit").max("fleet").values < 124
    paths = results.trajectories.sel(procedure="Limit")
    assert below.any() and paths["catch"].values[below] == pytest.approx(paths["limit"].values[below])


@pytest.mark.parametrize("fishery", ["atlantic", "bigeye"])
def test_starter_rules_are_at_the_stocks_scale(fishery):
    model = getattr(mse, fishery).condition(9)
    catch = mse.evaluate(model, mse.starter_rules(model))["yield"].mean("replicate").values
    msy = np.median(model.quantities()["msy"], axis=0)
    assert ((catch > 0.3 * msy) & (catch < 1.2 * msy)).all() and model.notes
