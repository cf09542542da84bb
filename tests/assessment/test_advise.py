"""`advise`, its command and its record, and exceptional circumstances."""

import io
from functools import cache

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.assessment import fit, simulate
from mselib.assessment.aspic import Aspic
from mselib.cli import main
from mselib.files.shipped import DATA
from mselib.loop.rule import timing

ESTIMATES = ("status", "spawners", "spawners_unfished", "spawners_msy", "target_rate", "fishing_mortality")
BIGEYE = mse.Bigeye2022.published_inputs()
STOCK = simulate(seed=3, index_sd=0.1).data
TABLE = pd.DataFrame(
    {
        "year": STOCK.years,
        "index_old": np.where(STOCK.years < 2010, 3 * STOCK.indices["index"] ** 0.9, np.nan),
        "catch (kt)": STOCK.catch / 1000,
        "index_survey": 45 * STOCK.indices["index"],
    }
)


def own_stock(replicates=3, **settings):
    return mse.custom.condition(
        replicates, data=TABLE, fit={"model": "fox", "bootstrap": 0}, years=6, **settings
    )


MODELS = {
    "skipjack": lambda: mse.skipjack.condition(3),
    "bigeye": lambda: mse.bigeye.condition(3),
    "atlantic": lambda: mse.atlantic.condition(1),
    "synthesis": lambda: mse.synthesis.condition(DATA / "simulated_grid.zip", 2),
    "custom": own_stock,
    "late data": lambda: own_stock(data_lag=2),
    "reference set": lambda: mse.ReferenceSet({"a": own_stock(), "b": own_stock(seed=2)}),
}
model_of = cache(lambda name: MODELS[name]())


def all_indices(seen):
    return mse.CatchLimit(np.nansum(seen.indices[:, -15:], axis=(1, -1)) * seen.catch[:, -1] + seen.year)


RULES = {
    "IRate": mse.IRate(catch_per_index=50_000, change=20),
    "Mald2016": mse.Mald2016(change=20),
    "BRule": mse.BRule(threshold=1.5),
    "FRange": mse.FRange(change=20),
    "Swordfish2024": mse.Swordfish2024(reference_first=2000, reference_last=2002),
    "Bigeye2022": mse.Bigeye2022(change=20),
    "ModelBased": mse.ModelBased("fox", change=20),
    "IndexBased": mse.IndexBased(reference=0.8, maximum=1e7, step=0.1),
    "A function": all_indices,
}


def first_decision(model, rule):
    """What the loop shows a rule at its first decision, and what the rule then says."""
    decisions = []

    def spy(seen):
        if not decisions or seen.year == decisions[0][0].year:
            decisions.append((seen, rule(seen)))
        return mse.Effort(100)

    spy.interval, spy.lag, spy.precision = timing("rule", rule)
    mse.evaluate(model, {"Spy": spy}, window=(model.years[0], model.years[0]), workers=1)
    return decisions[0]


@pytest.mark.filterwarnings("ignore:Warning")
@pytest.mark.parametrize("name", MODELS)
def test_with_its_model_every_rule_gives_the_loops_first_decision(name):
    model = model_of(name)
    at, how = ((0, 2), {"stock": model.stocks[2]}) if model.stocks else ((0,), {})
    for rule in RULES.values():
        if model.stocks and isinstance(rule, mse.Swordfish2024):
            rule = mse.Swordfish2024()  # skipjack's index begins later
        seen, advice = first_decision(model, rule)
        table = TABLE
        if name in (
            "skipjack",
            "bigeye",
            "atlantic",
            "synthesis",
        ):  # the past as this replicate's fishery reported it
            indices = seen.indices[0, :, *at[1:]].T
            table = pd.DataFrame({"year": seen.years, "catch": seen.catch[0, :, *at[1:]]})
            how["columns"] = {
                own: "index" for own, x in zip(seen.index_names, indices, strict=True) if np.isfinite(x).any()
            }
            table = table.assign(
                **{own: x for own, x in zip(seen.index_names, indices, strict=True) if own in how["columns"]}
            )
        estimates = {key: getattr(seen, key)[at] for key in (*ESTIMATES, "exploitation_rate")}
        decision = mse.advise(rule, table, model=model, **how, **estimates)
        assert decision.value == pytest.approx(advice.value[at], rel=1e-6), rule
        assert decision.years[0] == seen.year + timing("rule", rule).lag


def test_later_years_keep_the_models_scale_whatever_the_unit_and_the_order_of_columns():
    model, rule = (
        model_of("custom"),
        mse.IRate(catch_per_index=1000, responsiveness=1, threshold=0.1, change=99),
    )
    longer = pd.concat([TABLE, pd.DataFrame({"year": [2021], "catch (kt)": [5], "index_survey": [30]})])
    unstated = longer.rename(columns={"catch (kt)": "catch"}).iloc[:, ::-1]
    for table in (longer, unstated, longer.assign(index_survey=longer.index_survey * 7), longer[-1:]):
        decision = mse.advise(rule, table.dropna(axis=1, how="all"), model=model)
        assert decision.limit == pytest.approx(1000 * 30 / TABLE.index_survey.mean())
        assert decision.years == range(2022, 2023) and decision.estimates == {"last_limit": 5000}
    assert "The table begins in 2021, and the loop's data in 1981." in decision.notes


def test_a_real_index_is_brought_to_the_level_of_a_simulated_one():
    table = pd.DataFrame({"year": range(1994, 2013), "cpue": 800.0})
    seen = mse.advise(mse.IRate(), table, model=mse.skipjack.condition(16), last_limit=4e5).data
    assert seen.iloc[0, 0] == pytest.approx(1, rel=0.05)  # that model's index is 1 over these years


def test_an_index_on_its_own_scale_is_never_used_in_silence():
    with pytest.warns(UserWarning, match="own scale"):
        decision = mse.advise(mse.IRate(), TABLE)
    assert f"the catch of 2020 stands in: {STOCK.catch[-1]:,.0f} t" in " ".join(decision.notes)


def test_the_table_needs_only_what_the_rule_reads():
    catches = TABLE[["year", "catch (kt)"]]
    assert mse.advise(
        lambda seen: mse.CatchLimit(seen.catch[:, -3:].mean(axis=1)), catches
    ).limit == pytest.approx(STOCK.catch[-3:].mean())
    decision = mse.advise(mse.Mald2016(), catches, status=0.25, spawners=5e5, target_rate=0.2, last_limit=6e4)
    assert decision.limit == pytest.approx(0.5 * 0.2 * 5e5) and decision.years == range(2023, 2026)
    assert list(decision.steps.values()) == pytest.approx([0.25, 0.5, 5e4, 6e4, 5e4])
    decision = mse.advise(mse.BRule(), catches, status=0.225)
    assert (decision.kind, decision.value, decision.limit) == ("fishing_mortality", pytest.approx(0.5), None)


def test_estimates_from_a_fit_to_exact_data_are_the_truth():
    data, truth = simulate(seed=2, index_sd=0)
    true, rule = truth.iloc[-1], mse.Mald2016(threshold=0.1, change=99)
    for given in ("fox", fit(data, bootstrap=0)):
        limit = mse.advise(rule, data, fit=given).limit
        assert limit == pytest.approx(-true.r * np.log(0.4) * true.biomass, rel=1e-3)


def test_a_failed_fit_gives_no_limit(monkeypatch):
    solve = Aspic.solve
    monkeypatch.setattr(Aspic, "solve", lambda *given: solve(*given)._replace(converged=False))
    for rule, how in [(mse.ModelBased("fox"), {}), (mse.Mald2016(), {"fit": "fox"})]:
        with pytest.raises(mse.InputError, match="fox fit failed"):
            mse.advise(rule, STOCK, **how)


@pytest.mark.parametrize(
    "rule, how, message",
    [
        (mse.Mald2016(), {"spawners": 1e5}, "missing: spawners_unfished, target_rate"),
        (mse.BRule(), {"status": 40}, "status must be a number from 0 to 5"),
        (mse.BRule(), {"statsu": 0.4}, "Did you mean 'status'"),
        (mse.IRate(), {"last_limit": -1}, "last_limit must be"),
        (mse.IRate(), {"main_index": "index_old"}, "stops too early: in 2009"),
        (mse.IRate(), {"last_year": 2030}, "ends in 2020"),
        (mse.IRate(), {"stock": "bigeye"}, "give the model too"),
        (mse.BRule(), {"spawners": 8e5, "spawners_unfished": 2e3}, "spawners over spawners_unfished"),
        (mse.IndexBased(), {}, "for: reference, maximum, step"),
        (mse.IRate, {}, "rule must be a rule"),
        (lambda seen: 5, {}, "returned a value of type int"),
        (lambda seen: mse.CatchLimit([1, 2]), {}, "one number for each replicate"),
        (lambda seen: mse.CatchLimit(seen.indices[:, -1, 1]), {}, "'index_old' has no value for 2010-2020"),
        (lambda seen: 1 / 0, {}, "raised ZeroDivisionError"),
    ],
)
def test_mistakes_are_named(rule, how, message):
    with pytest.raises(mse.InputError, match=message):
        mse.advise(rule, TABLE, **how)


@pytest.mark.parametrize(
    "rule, table, how, message",
    [
        (mse.Bigeye2022(), BIGEYE, {"last_limit": 80.5}, "last_limit, 80 t, is 0.00092 times"),
        (mse.ConstEscapement(), BIGEYE, {"spawners": 800, "spawners_msy": 6e5}, "spawners, 800 t"),
        (mse.Bigeye2022(), TABLE.rename(columns={"catch (kt)": "catch"}), {}, "state no unit"),
        (mse.BRule(), TABLE, {"fit": "procean"}, "biomass and F can be wrong"),
    ],
)
def test_a_weight_on_the_wrong_scale_is_never_used_in_silence(rule, table, how, message):
    with pytest.warns(UserWarning) as caught:
        mse.advise(rule, table, **how)
    assert any(message in str(warning.message) for warning in caught)


def test_a_fit_to_other_years_and_an_index_unlike_the_models_are_warned_of():
    with pytest.warns(UserWarning, match="the fit ends in 2015, but .* end in 2020"):
        mse.advise(mse.BRule(), STOCK, fit=fit(STOCK.between(last=2015), bootstrap=0))
    another = TABLE.assign(index_survey=TABLE.index_survey.to_numpy()[::-1])
    rescaled = pd.DataFrame({"year": [2021], "catch (kt)": [50], "index_survey": [3000]})
    for table, message in [(another, "Is it the same index"), (rescaled, "Check its scale")]:
        with pytest.warns(UserWarning, match=message):
            mse.advise(RULES["IRate"], table, model=model_of("custom"))


def test_only_a_rule_that_remembers_is_told_that_its_memory_is_empty():
    remembering = mse.advise(lambda seen: mse.Effort(seen.memory.get("effort", 90)), TABLE)
    assert "memory and past advice are empty" in remembering.notes[-1]
    assert "memory" not in repr(mse.advise(mse.IRate(), BIGEYE))


def command(capsys, *words):
    status = main(["advise", *map(str, words)])
    return status, *capsys.readouterr()


def test_the_command_prints_the_limit_and_writes_a_record(capsys, tmp_path):
    words = DATA / "bigeye_procedure_2022.csv", "--rule", "Bigeye2022", "--record", tmp_path / "record.html"
    status, out, err = command(capsys, *words, "--set", "change=0.1", "--last-limit", 1e5, "--csv")
    values = pd.read_csv(io.StringIO(out), index_col="quantity")["value"]
    assert status == 0 and (values["limit"], values["first_year"]) == (90_000, 2024) and "was read" in err
    record = (tmp_path / "record.html").read_text(encoding="utf-8")
    assert all(part in record for part in ("90,000 t", "Wanted catch limit", "3.718027", "36,430", "0.4813"))
    assert command(capsys, *words)[0] == 2
    assert "a record is .html" in command(capsys, *words[:-1], tmp_path / "record.pdf")[2]
    assert "Catch limit for 2024-2025: 80,583 t" in command(capsys, *words, "--overwrite")[1]


def test_the_command_gives_its_models_warnings_as_notes(capsys, tmp_path):
    TABLE.filter(regex="year|catch").to_csv(tmp_path / "mine.csv", index=False)
    study = tmp_path / "study.toml"
    study.write_text(
        '[model]\nfishery = "custom"\ndata = "mine.csv"\nlife_history = {natural_mortality = 0.3}\n'
        '[procedures]\nMine = {rule = "ConstCatch"}\n'
    )
    status, _, err = command(capsys, tmp_path / "mine.csv", "--study", study, "--rule", "Mine")
    assert status == 0 and err.count("\nWarning: Your fishery: catches alone") == 1


def test_the_command_takes_a_studys_procedure_with_its_model(capsys, tmp_path):
    TABLE.to_csv(tmp_path / "mine.csv", index=False)
    study = tmp_path / "study.toml"
    study.write_text(
        '[model]\nfishery = "custom"\ndata = "mine.csv"\nfit = {model = "fox", bootstrap = 0}\ndata_lag = 2\n'
        '[procedures]\nMine = {rule = "IRate", catch_per_index = 50_000, change = 20}\n'
    )
    _, out, _ = command(capsys, tmp_path / "mine.csv", "--study", study, "--rule", "Mine", "--csv")
    expected = first_decision(model_of("late data"), RULES["IRate"])[1].value[0]
    assert float(out.splitlines()[1].removeprefix("limit,")) == pytest.approx(expected)
    status, _, err = command(capsys, tmp_path / "mine.csv", "--rule", "mald2016")
    assert status == 2 and "Did you mean 'Mald2016'" in err


def test_long_names_do_not_widen_the_records_table():
    record = mse.advise(mse.Bigeye2022(), TABLE).record()
    assert "Series 2 is index_survey." in record and "<th>Series 2</th>" in record


def test_a_users_text_stays_text_in_the_record():
    decision = mse.advise(mse.Bigeye2022(), BIGEYE.assign(**{"<script>alert(1)</script>": "x"}))
    assert "<script>" not in decision.record() and "&lt;script&gt;" in decision.record()


@pytest.fixture(scope="module")
def watched():
    """A model with two running indices, its results, and tables of other futures in the user's units."""
    table = TABLE.assign(
        index_old=3 * STOCK.indices["index"] * np.random.default_rng(1).lognormal(0, 0.1, 40)
    )
    model = mse.custom.condition(400, data=table, fit={"model": "fox", "bootstrap": 0}, years=8)
    results, others = (
        mse.evaluate(model, {"Mine": mse.ConstCatch(30_000)}, seed=seed, trajectories=True) for seed in (1, 2)
    )
    catch, indices = others.yearly("catch").values[0], others.yearly("indices").values[0]

    def future(row):
        later = {name: indices[row, :, i] * table[name].mean() for i, name in enumerate(model.index_names)}
        return pd.concat(
            [table, pd.DataFrame({"year": model.years, "catch (kt)": catch[row] / 1000, **later})]
        )

    return lambda table: mse.exceptional_circumstances(results, "Mine", table, model), future


def test_false_alarms_are_as_rare_as_stated_though_many_values_are_checked(watched):
    check, future = watched
    ranges = check(future(0)).table
    assert len(ranges) == 24 and set(ranges.series) == {"catch", "index_old", "index_survey"}
    alarms = []
    for row in range(400):
        later = future(row)[-8:].rename(columns={"catch (kt)": "catch"})
        values = np.concatenate([later[name] for name in ranges.series.unique()])
        alarms.append(((values < ranges.lower) | (values > ranges.upper)).any())
    assert 0.01 <= np.mean(alarms) <= 0.08


def test_a_real_departure_is_flagged_and_one_tonne_is_not(watched):
    check, future = watched
    table = future(0).reset_index(drop=True)
    table.loc[40:, "catch (kt)"] = 30.001
    assert not check(table).exceptional
    table.loc[41, "catch (kt)"], table.loc[42, "index_old"] = 60, table.index_old[42] / 5
    found = check(table)
    assert found.headline == "Exceptional circumstances: catch in 2022; index_old in 2023."
    assert found.table.observed[1] == pytest.approx(60)
    assert len(hv.render(mse.plots.observed_ranges(found)).children) == 3
    with pytest.warns(UserWarning, match="Check its scale"):
        check(table[40:].assign(index_old=1e3))
    with pytest.raises(mse.InputError, match="no catch or index of the model's in 2021-2028"):
        check(table[:40])
