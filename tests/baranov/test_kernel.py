import numpy as np
import pytest

from mselib import InputError
from mselib.dynamics.baranov import MAX_F, Fleets
from mselib.dynamics.blocks import in_blocks
from mselib.fisheries.aged.history import Simulation, fish_through
from mselib.fisheries.aged.population import AgedCurve
from mselib.fisheries.replicates import pick

EVEN = np.ones((1, 3, 1))
TOGETHER, APART = np.zeros(3, dtype=int), np.arange(3)


def unfished(stock):
    return AgedCurve(stock, np.ones((1, stock.selectivity.shape[1], 1))).numbers(0), stock.recruits_unfished


def fish(stock, mortality):
    """One year from the unfished state."""
    return fish_through(stock, mortality[None], tonnes=False)


def textbook_year(stock, numbers, recruits, mortality):
    numbers, catch = numbers.copy(), 0
    fishing = mortality[:, :, None] * stock.selectivity / stock.seasons
    landed = mortality[:, :, None] * stock.selected_weight / stock.seasons
    z = fishing.sum(axis=1) + stock.natural_mortality / stock.seasons
    for _ in range(stock.seasons):
        numbers[:, 0] = recruits / stock.seasons
        catch += (landed * (numbers * (1 - np.exp(-z)) / z)[:, None]).sum(axis=2)
        survivors = numbers * np.exp(-z)
        numbers[:, 0], numbers[:, 1:] = 0, survivors[:, :-1]
        numbers[:, -1] += survivors[:, -1]
    return numbers, catch


@pytest.mark.parametrize(("stocks", "seasons"), [(1, 1), (3, 4), (2, 12)])
def test_a_year_is_the_textbook_baranov_equation(random_population, stocks, seasons):
    stock = random_population(stocks=stocks, seasons=seasons)
    mortality = np.random.default_rng(2).uniform(0, 1.6, (stocks, 3, 70))
    year = fish(stock, mortality)
    numbers, catch = textbook_year(stock, *unfished(stock), mortality)
    np.testing.assert_allclose(year.numbers, numbers, rtol=1e-10)
    np.testing.assert_allclose(year.catch[0], catch, rtol=1e-11)


@pytest.mark.parametrize("seasons", [1, 4])
def test_an_unfished_stock_stays_put(random_population, seasons):
    stock = random_population(stocks=2, seasons=seasons)
    history = fish_through(stock, np.zeros((50, 2, 3, 1)))
    np.testing.assert_allclose(history.spawners / stock.spawners_unfished, 1, rtol=1e-11)
    np.testing.assert_allclose(history.recruits / stock.recruits_unfished, 1, rtol=1e-11)


@pytest.mark.parametrize("seasons", [1, 4])
def test_fishing_at_fmsy_reaches_bmsy_and_msy(random_population, seasons):
    stock = random_population(seasons=seasons)
    curve = AgedCurve(stock, EVEN)
    msy = curve.at_msy
    mortality = np.tile(msy.fishing_mortality[:, None] * EVEN / 3, (400, 1, 1, 1))
    history = fish_through(stock, mortality, tonnes=False)
    np.testing.assert_allclose(stock.spawners(history.numbers), msy.spawners, rtol=1e-6)
    np.testing.assert_allclose(history.catch[-1].sum(axis=1), msy.catch, rtol=1e-6)
    assert (msy.spawners < stock.spawners_unfished).all()
    for f in np.linspace(0, MAX_F, 101):
        assert (curve.at(f).catch <= msy.catch * (1 + 1e-5)).all()


def test_a_depletion_is_found(random_population):
    stock = random_population()
    found = AgedCurve(stock, EVEN).at_status(0.4)
    np.testing.assert_allclose(found.spawners, 0.4 * stock.spawners_unfished, rtol=1e-5)


def test_a_flat_top_holds_recruitment_at_the_unfished(random_population):
    stock = random_population(stocks=2, flat_top=[[True], [False]])
    share = stock.recruits(2 * stock.spawners_unfished) / stock.recruits_unfished
    assert (share[0] == 1).all() and (share[1] > 1).all()
    np.testing.assert_allclose(
        stock.recruits(0.2 * stock.spawners_unfished), stock.steepness * stock.recruits_unfished
    )


@pytest.mark.parametrize("seasons", [1, 4])
@pytest.mark.parametrize("holders", [TOGETHER, APART])
def test_the_fs_that_made_a_catch_are_recovered_from_it(random_population, holders, seasons):
    stock = random_population(stocks=2, seasons=seasons, replicates=500)
    mortality = np.random.default_rng(3).uniform(0, 1.6, (2, 3, 500))
    catch = fish(stock, mortality).catch[0]
    if holders is TOGETHER:
        year = fish_through(stock, catch.sum(axis=1)[None, :, None], pattern=7 * mortality)
    else:
        year = fish_through(stock, catch[None])
    np.testing.assert_allclose(year.catch[0], catch, rtol=1e-8)
    np.testing.assert_allclose(year.fishing_mortality[0], mortality, rtol=1e-7)


@pytest.mark.parametrize("independence", [0, 0.5, 1])
def test_quotas_of_any_size_are_filled_or_stop_at_the_largest_f(random_population, independence):
    stock = random_population(stocks=3, seasons=4, replicates=2000)
    rng = np.random.default_rng(4)
    quotas, catchability = np.exp(rng.uniform(9, 14.5, (3, 3, 2000))), rng.uniform(0.1, 1, (3, 3, 2000))
    run = Simulation(stock, unfished(stock)[0], range(2000), np.ones((1, 3, 2000)), holders=3)
    run.fish(
        Fleets(in_blocks(catchability, range(2000)), APART, float(independence)), quotas[None], tonnes=True
    )
    uptake, reached = run.history().catch[0] / quotas, (run["total_f"][0] < MAX_F - 1e-7).all(axis=0)
    assert 0.05 < reached.mean() < 0.999
    assert uptake.max() < 1 + 1e-9 and run["total_f"].max() < MAX_F + 1e-8
    np.testing.assert_allclose(uptake.max(axis=0)[:, reached], 1, rtol=1e-9)


@pytest.mark.parametrize("steepness", [0.200001, 1.0])
@pytest.mark.parametrize("limit", [0, 1e9, 1e15])
def test_extremes_stay_finite(random_population, steepness, limit):
    stock = random_population(steepness=steepness)
    history = fish_through(stock, np.full((300, 1, 1, 1), limit), pattern=EVEN)
    for values in (*history, *AgedCurve(stock, EVEN).at_msy):
        assert np.isfinite(values).all() and (values >= 0).all()
    np.testing.assert_allclose(history.fishing_mortality.sum(axis=2), MAX_F if limit else 0)
    _, removed = textbook_year(stock, *unfished(stock), history.fishing_mortality[0])
    np.testing.assert_allclose(history.catch[0], removed, rtol=1e-10)


def test_a_replicate_does_not_depend_on_its_neighbours(random_population):
    stock = random_population(stocks=2, seasons=4, fleets=9)
    catch = np.full((10, 2, 9, 1), 3e4)
    together = fish_through(stock, catch)
    for rows in ([69], range(3, 40)):
        for alone, among in zip(fish_through(pick(stock, rows), catch), pick(together, rows), strict=True):
            np.testing.assert_array_equal(alone, among)


@pytest.mark.parametrize(
    "changes",
    [{"steepness": 0.2}, {"spawners_unfished": None}, {"spawning_weight": [[0.0]]}, {"selectivity": np.nan}],
)
def test_impossible_biology_is_refused(random_population, changes):
    with pytest.raises(InputError, match="needs"):
        random_population(**changes)
