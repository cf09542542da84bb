import copy
import datetime
import itertools
import re
import tomllib

import numpy as np
import pytest

import mselib as mse
from mselib import studies
from mselib.cli import main
from mselib.files.shipped import DATA
from mselib.fisheries.custom.settings import Setup

MODEL = '[model]\nfishery = "bigeye"\n'
RULES = '[procedures]\nMine = { rule = "BRule", target = 0.3 }\n'
PLAIN = MODEL + RULES
OWN = '[model]\nfishery = "custom"\nconditioning = "criteria"\nlife_history.natural_mortality = 0.3\n'
WHOLE = f"""title = "Pêche"
replicates = 4
seed = 7
window = [2012, 2020]
trajectories = 2
{MODEL}r0 = "printed"
[future]
overcatch = 0.1
{RULES}[[sweeps]]
rule = "ConstCatch"
name = "Fixed"
catch = [5e4, 9e4]
[scenarios.Poor]
about = "Fewer recruits"
model.productivity = "low"
future.recruitment_level = 0.5
"""


@pytest.fixture
def read(tmp_path):
    def written(text):
        (tmp_path / "mine.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return mse.read_study(tmp_path / "mine.toml")

    return written


def test_a_study_gives_the_numbers_of_the_same_calls_in_python(read):
    study = read(WHOLE)
    rules = {"Mine": mse.BRule(0.3)} | {f"Fixed catch={c}": mse.ConstCatch(c) for c in (50_000, 90_000)}
    models = {
        None: mse.bigeye.condition(4, r0="printed").under(overcatch=0.1),
        "Poor": mse.bigeye.condition(4, r0="printed", productivity="low").under(
            overcatch=0.1, recruitment_level=0.5
        ),
    }
    assert (study.title, study.scenarios) == ("Pêche", {"Poor": "Fewer recruits"})
    for scenario, model in models.items():
        found = study.run(scenario)
        expected = mse.evaluate(model, rules, seed=7, window=(2012, 2020), trajectories=2)
        assert found.statistics.equals(expected.statistics) and found.settings == expected.settings
    other = study.run(replicates=2, seed=0).settings
    assert (other["replicates"], other["seed"]) == (2, 0)
    with pytest.raises(mse.InputError, match="Did you mean 'Poor'"):
        study.run("poor")


@pytest.mark.parametrize("name", ["ශ්\u200dරී ලංකා", "تن\u200cماهی", "金枪鱼"])
def test_names_may_be_in_any_script(read, name):
    study = read(f'title = "{name}"\n' + PLAIN.replace("Mine", f'"{name}"'))
    assert study.run(replicates=1).procedures == [study.title] == [name]


def test_what_is_left_out_takes_its_default(read):
    study = read(PLAIN)
    assert (study.title, study.seed, study.replicates, study.window) == ("mine", 1, 750, None)


@pytest.mark.parametrize("name", studies.built_in_studies())
def test_every_built_in_study_runs(name):
    study = mse.read_study(name)
    study.check()
    # One decision each keeps the rules that fit a model quick.
    quick = {
        label: rule.but(interval=30) if isinstance(rule, mse.ModelBased) else rule
        for label, rule in study.procedures.items()
    }
    model = study.model([None, *study.scenarios][-1], replicates=1)
    assert np.isfinite(mse.evaluate(model, quick, window=study.window).statistics).all()


def test_the_full_skipjack_study_has_every_grid_and_sweep_of_the_paper():
    """The values of Tables 5-7 and of the 81-rule grid, typed afresh in the paper's units."""
    held, each = set(mse.read_study("skipjack-full").procedures.values()), itertools.product
    rates, thirds = (0.2, 0.25, 0.3), (0.05, 0.1, 0.2)
    grids = [
        {mse.BRule(4 * f, t, x) for f, t, x in each(rates, (0.2, 0.3, 0.4), (0.025, 0.05, 0.1))},
        {mse.FRange(4 * f, 4 * b, interval=i) for f, b, i in each(rates, (0.01, 0.02, 0.05), (2, 5, 7))},
        {
            mse.IRate(m, t, x, maximum=1000 * u)
            for m, t, x, u in each((0.8, 0.9, 1, 1.1), (0.5, 0.6, 0.7, 0.8), thirds, (300, 400, 500, 600))
        },
        {mse.Mald2016(*v) for v in each((0.9, 1, 1.1), (0.3, 0.4, 0.5), (0, 0.1, 0.2), (7e5, 8e5, 9e5))},
    ]
    assert [len(grid & held) for grid in grids] == [27, 27, 192, 81]
    base = mse.Mald2016()
    for name in ("intensity", "threshold", "safety", "change", "interval", "precision"):  # Figures 57-62
        values = {getattr(rule, name) for rule in held if isinstance(rule, mse.Mald2016)}
        swept = [value for value in values if base.but(**{name: value}) in held]
        assert len(swept) >= 5 and min(swept) < getattr(base, name) < max(swept)
    assert {mse.ConstCatch(), mse.ConstEffort()} <= held


def test_a_study_may_be_a_weighted_reference_set_with_futures_by_year(read):
    study = read(
        f"""replicates = 3
        {PLAIN}[future]
        recruitment_level = {{ 2015 = 1, 2030 = 0.7 }}
        [models.Low]
        weight = 3
        factors.steepness = 0.7
        model.productivity = "low"
        [models.High]
        factors.steepness = 0.9
        model.productivity = "high"
        [scenarios.Sudden]
        future.recruitment_level = {{ 2020 = 0.5 }}
        """
    )
    study.check()
    models = {name: mse.bigeye.condition(3, productivity=name.lower()) for name in ("Low", "High")}
    both = mse.ReferenceSet(
        models, {"Low": 3, "High": 1}, {"Low": {"steepness": 0.7}, "High": {"steepness": 0.9}}
    )
    levels = {None: {2015: 1, 2030: 0.7}, "Sudden": {2020: 0.5}}
    found = dict(study.runs())
    assert list(found) == list(levels)
    for name, level in levels.items():
        expected = mse.evaluate(both.under(recruitment_level=level), study.procedures)
        assert found[name].statistics.identical(expected.statistics)


def test_a_study_overrules_a_columns_role_and_the_command_says_how_it_read(read, tmp_path, capsys):
    (tmp_path / "catch.csv").write_text("year,catch,extra\n2001,10,1\n2002,20,2\n2003,30,6\n")
    study = read(
        f'replicates = 2\n{OWN}data = ["catch.csv"]\ncolumns = {{ extra = "catch", catch = "unused" }}\n'
        f"{RULES}[future]\novercatch = 0.1"
    )
    assert study.model().past()["catch"].isel(year=-1).values == pytest.approx(6)
    assert main(["run", str(tmp_path / "mine.toml"), "--out", str(tmp_path / "out")]) == 0
    printed = capsys.readouterr()
    assert "extra" in printed.err and printed.err.count("overcatch = 0.1 has no effect") == 1
    assert "Yearly change in catch (%)" in printed.out and "Mean catch (t a year)" in printed.out


def test_a_grid_need_not_suit_the_defaults_that_it_replaces(read):
    study = read(MODEL + '[[grids]]\nrule = "BRule"\nlimit = 0.5\nthreshold = [0.6, 0.7]\n')
    assert list(study.procedures.values()) == [mse.BRule(threshold=t, limit=0.5) for t in (0.6, 0.7)]


def test_a_grid_takes_values_for_each_stock_as_lists_within_its_list(read):
    study = read(MODEL + '[[grids]]\nrule = "ConstCatch"\ncatch = [[1, 2, 3], [4, 5, 6]]\n')
    assert [rule.catch for rule in study.procedures.values()] == [(1, 2, 3), (4, 5, 6)]


@pytest.mark.parametrize("written", ['"tables/catch.dat"', r"'tables\catch.dat'"])
def test_paths_start_from_the_study_file(read, tmp_path, monkeypatch, written):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/catch.dat").write_text("year,catch\n2001,10\n2002,20\n2003,30\n")
    read(f'{OWN}name = "not a path.csv"\ndata = {written}\n{RULES}')
    monkeypatch.chdir(tmp_path)
    study = mse.read_study("mine.toml")
    monkeypatch.chdir(DATA)
    model = study.model(replicates=2)
    assert (model.name, model.first_limit) == ("not a path.csv", 20)


@pytest.mark.parametrize(
    "content",
    [
        *(WHOLE.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(WHOLE.replace("\n", ending).encode() for ending in ("\r\n", "\r", " \n\n\t", "\n\u00a0\u00a0")),
        WHOLE.rstrip().encode(),
    ],
    ids=lambda content: repr(content[:22]),
)
def test_a_file_may_be_saved_in_any_ordinary_way(read, content):
    assert read(content) == read(WHOLE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("replicate = 5\n" + PLAIN, "Did you mean 'replicates'"),
        (PLAIN.replace("model", "Model"), "Did you mean 'model'"),
        (PLAIN.replace("fishery", "fishry"), "Did you mean 'fishery'"),
        (PLAIN.replace("bigeye", "big eye"), "Did you mean 'bigeye'"),
        (PLAIN.replace("rule", "Rule", 1), "in procedure 'Mine'.*Did you mean 'rule'"),
        (PLAIN.replace("BRule", "brule"), "Did you mean 'BRule'"),
        (PLAIN.replace("target", "targte"), "in procedure 'Mine'.*Did you mean 'target'"),
        (PLAIN.replace("target", "cls"), "Unknown BRule parameter 'cls'"),
        (MODEL + "productivty = 'low'\n" + RULES, r"in \[model\].*Did you mean 'productivity'"),
        ('[model]\nfishery = "skipjack"\nprior = {}\n' + RULES, "Did you mean 'priors'"),
        (OWN + "life_histroy = {}\n" + RULES, "Did you mean 'life_history'"),
        (PLAIN + "[future]\novercach = 1\n", "Did you mean 'overcatch'"),
        (PLAIN + "[scenarios.A]\nfutur = {}\n", "in scenario 'A'.*Did you mean 'future'"),
        (PLAIN + "[scenarios.A]\nmodel.r0 = 'print'\n", "in scenario 'A'.*Did you mean 'printed'"),
        (PLAIN + "[[grids]]\nrule = 'BRule'\ntreshold = [1]\n", "number 1.*Did you mean 'threshold'"),
        (PLAIN + "[[grids]]\nrule = 'BRule'\n", "at least one parameter"),
        (PLAIN + "[[grids]]\nrule = 'BRule'\ntarget = []\n", "list of different values"),
        (
            PLAIN + "".join(f"[[grids]]\nrule = 'BRule'\nlag = {n}\ntarget = [1]\n" for n in (0, 1)),
            "number 2.*Give this grid a name",
        ),
        (PLAIN + "seed = 2\n", r"seed is in \[procedures\]. It belongs at the top"),
        (MODEL + "replicates = 2\n" + RULES, "It belongs at the top"),
        ('fishery = "bigeye"\n' + RULES, r"belongs under the heading \[model\]"),
        (MODEL + '[procedures.CF_0.4]\nrule = "ConstF"\n', "If its name holds a dot"),
        (MODEL + '[procedures]\nMine = "BRule"\n', "must be a table"),
        (PLAIN + "[models.A]\nwieght = 2\n", "in model 'A'.*Did you mean 'weight'"),
        (PLAIN + "[models.A]\nweight = -1\n", "The weight of 'A'"),
        (PLAIN + "[scenarios.A]\nfuture.weight_level = { 1990 = 0.9 }\n", "scenario 'A'.*covers 2010-2034"),
        (PLAIN.replace("bigeye", "synthesis"), "needs a path"),
        (MODEL, "names no procedures"),
        ("", "needs a fishery"),
        ("format = 2\nnew_key = 1\n", "Install a newer one"),
        ("title = 3\n" + PLAIN, "title must be one line"),
        ("window = [2000, 2020]\n" + PLAIN, "window must be .* within 2010-2034"),
        ("trajectories = 'yes'\n" + PLAIN, "trajectories, if not true or false"),
        (PLAIN + '[scenarios."Base case"]\n', "Choose another name"),
        (OWN + 'data = "absent.csv"\n' + RULES, "Cannot read .*absent.csv"),
        (OWN + 'data = "tables\\new.csv"\n' + RULES, "data must be a path, written with /"),
        # Not TOML
        (OWN + 'data = "C:\\data\\catch.csv"\n', "line 5, .*Write a path with /"),
        ("title = “Mine”\n", "line 1, .*straight quotation marks"),
        ("trajectories = True\n", "in lower case"),
        ("replicates = 1,000\n", "Write numbers as"),
        ("[future]\novercatch = .5\n", "line 2, .*with its zero"),
        ("[procedures.My rule]\n", "name with spaces"),
        ("seed: 1\n", "Write key = value"),
        ("[model]\nfishery = bigeye\n", "Put text in quotation marks"),
        (PLAIN + RULES, "line 5, .*twice"),
        ("window = [1,\n", "not valid TOML"),
        ('title = "Тунец"'.encode("cp1251"), "Save it as UTF-8"),
        ('title = "金枪鱼"'.encode("gbk"), "Save it as UTF-8"),
        (b"PK\x03\x04\x14\x00", "not text"),
        # Limits
        ("replicates = 2_000_000\n" + PLAIN, "from 1 to 200,000"),
        (f"{MODEL}[[grids]]\nrule = 'FRange'\nlag = {[*range(200)]}\nchange = {[*range(99)]}", "1 to 10,000"),
        (PLAIN + "".join(f"[scenarios.s{n}]\n" for n in range(201)), "number of scenarios"),
        (PLAIN + "#" * 5_000_000, "limit of 5 MB"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_mistakes_are_named_with_their_file_and_place(read, text, message):
    with pytest.raises(mse.InputError, match=f"mine.toml: .*{message}"):
        read(text).check()


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("".join(f"[scenarios.s{n}]\n" for n in range(50)), "scenarios"),
        ("[[grids]]\nrule = 'BRule'\ntarget = [1, 2]\n", "With trajectories"),
    ],
    ids=["scenarios", "trajectories"],
)
def test_too_much_work_is_refused_before_it_is_conditioned(read, monkeypatch, more, message):
    study = read("replicates = 200_000\ntrajectories = true\n" + PLAIN.replace("bigeye", "skipjack") + more)
    one = mse.skipjack.condition(1)
    monkeypatch.setattr(mse.skipjack, "condition", lambda replicates, seed: {1: one}[replicates])
    with pytest.raises(mse.InputError, match=message):
        study.check()


def test_a_study_that_is_not_there_gets_the_nearest(tmp_path):
    (tmp_path / "mine.toml.txt").touch()
    for name, message in {
        "skipjak": "Did you mean 'skipjack'",
        "bigeye.toml": "Built in are: .*bigeye",
        tmp_path / "mine.toml": r"Did you mean .*mine.toml.txt\?",
        tmp_path: "no study file",
        3: "Expected the name of a study",
    }.items():
        with pytest.raises(mse.InputError, match=message):
            mse.read_study(name)


def test_a_study_can_name_nothing_but_built_in_rules_and_fisheries(read):
    for name in ("evaluate", "load", "Rule", "plots", "os.getcwd", "print('hello')"):
        for old, kind in (("BRule", "rule"), ("bigeye", "fishery")):
            with pytest.raises(mse.InputError, match=f"Unknown {kind}"):
                read(PLAIN.replace(old, name))
    assert all(issubclass(getattr(mse, name), mse.Rule) for name in studies.RULES)


def test_a_value_of_the_wrong_kind_is_never_a_crash(tmp_path):
    def places(table):
        for key, value in table.items() if isinstance(table, dict) else enumerate(table):
            yield table, key
            yield from places(value) if isinstance(value, dict | list) else ()

    given, refused = tomllib.loads(WHOLE), []
    wrong = ["", -1, float("nan"), True, [], ["x"], [[1]], {}, {"x": 1}, datetime.date(2020, 1, 1), 10**30]
    for table, key in list(places(given)):
        right = table[key]
        for table[key] in wrong:
            try:
                studies.reading._study(copy.deepcopy(given), tmp_path / "mine.toml", "mine.toml").check()
            except mse.InputError:
                refused.append(key)
        table[key] = right
    assert refused.count("seed") == refused.count("fishery") == len(wrong)


def test_the_manuals_name_every_key_and_study():
    def named(page):
        return set(re.findall(r"`([\w-]+)`", (DATA.parent / "docs" / page).read_text(encoding="utf-8")))

    assert {*studies.reading._HEAD, *studies.built_in_studies()} <= named("studies.md")
    assert set(Setup.control_names()) <= named("own-fishery.md")  # help() lists the other settings
