"""The bigeye stock of Tong et al., Table 3. The last axis holds the three levels of productivity."""

import numpy as np

from mselib.checks import Array
from mselib.dynamics.baranov import Population
from mselib.dynamics.search import Search, falls_to_zero
from mselib.files.shipped import shipped_table
from mselib.fisheries.aged.history import History, fish_through
from mselib.fisheries.aged.population import AgedCurve, population
from mselib.fisheries.growth import two_stanza_length

PRODUCTIVITY = ("low", "medium", "high")
FLEETS = ("longline", "ps_free", "ps_log", "other")
AGES = np.arange(16)
YEARS = range(2010, 2035)

RECRUITMENT_SD = 0.6
STEEPNESS = np.array([0.55, 0.75, 0.95])
NATURAL_MORTALITY = np.array([[0.74, 0.925, 1.11], [0.42, 0.525, 0.63], [0.32, 0.4, 0.48]])  # ages 0, 1, 2+
RECRUITS_UNFISHED = np.array([71_105_000.0, 110_381_700, 170_807_000])
SPAWNERS_UNFISHED = np.array([1_610_510.0, 1_103_270, 793_953])
SPAWNERS_2009 = np.array([525_256.0, 347_980, 244_364])
SPAWNERS_MSY = np.array([574_016.0, 320_775, 171_883])
MSY = np.array([87_723.0, 118_226, 139_825])
F_2009 = np.array(
    [[[0.219, 0.249, 0.308], [0.015, 0.018, 0.023], [0.221, 0.163, 0.151], [0.022, 0.038, 0.064]]]
)  # (stock, fleet, productivity)
F_BIAS = np.array([1.434, 1, 0.862])
SPAWNERS_BIAS = np.array([0.907, 1, 1.198])
CATCH_2009 = 101_982.0

# Not in the paper. The cohorts of 2000-2008 against the mean of 1985-2008, which we estimate from the
# numbers at age of the 2013 IOTC assessment. Those of 2006 and 2007 are weak, and mature in 2011 and 2012.
COHORT_STRENGTHS = (0.9, 1.1, 1.2, 0.9, 0.9, 0.9, 0.7, 0.5, 1.0)


def _length(age: Array) -> Array:
    """In cm."""
    return two_stanza_length(age[:, None], 160, 0.071, 0.4207, 5.6033, 2.999, -3.09)


def _weight(age: Array) -> Array:
    """In tonnes; the paper's coefficients give kg."""
    return 3.661e-5 * _length(age) ** 2.90182 / 1000


def biology(printed_r0: bool) -> Population:
    """With the printed R0, or else with the one that gives the printed SSB0."""
    age = AGES.astype(float)
    maturity = 1 / (1 + np.exp(-0.25 * (_length(age) - 110.888)))
    selectivity = shipped_table("bigeye_selectivity")[list(FLEETS)].to_numpy()
    return population(
        natural_mortality=NATURAL_MORTALITY.take(AGES, axis=0, mode="clip"),
        spawning_weight=maturity * _weight(age),
        catch_weight=_weight(age + 0.5),
        selectivity=selectivity.take(AGES, axis=0, mode="clip").T[..., None],
        steepness=STEEPNESS,
        spawners_unfished=SPAWNERS_UNFISHED,
        recruits_unfished=RECRUITS_UNFISHED if printed_r0 else None,
    )


def history(stock: Population, start: str) -> History:
    """The years 1950-2009, with the ages of 2009 found as `start` says."""
    past = _to_2008(stock)
    if start == "history":
        last = fish_through(stock, np.full((1, 1, 1, 1), CATCH_2009), numbers=past.numbers, pattern=F_2009)
    elif start == "equilibrium":
        numbers, _ = AgedCurve(stock, F_2009).per_recruit(F_2009.sum(axis=1))
        last = _at_printed_f(stock, numbers)
    else:
        last = _at_printed_f(stock, past.numbers)
    return past.followed_by(last)


def _to_2008(stock: Population) -> History:
    """The real catches taken from an unfished stock, by fleets in their proportions of 2009.

    One multiplier on all recruitment brings the spawners to the paper's value for 2009.
    """
    catch = 1000 * shipped_table("bigeye_catch_index")["catch"].to_numpy()[:, None, None, None]
    cohorts = np.pad(COHORT_STRENGTHS, (len(catch) - len(COHORT_STRENGTHS), 0), constant_values=1)

    def fished(level: Array) -> History:
        return fish_through(stock, catch, cohorts[:, None, None] * level, pattern=F_2009)

    def shortfall(level: Array) -> Array:
        return SPAWNERS_2009 - stock.spawners(fished(level).numbers)

    return fished(falls_to_zero(shortfall, Search(0.5, 1.5, steps=9)))


def _at_printed_f(stock: Population, ages: Array) -> History:
    """2009 at the printed Fs, from fish in the proportions of `ages` that make up the printed spawners."""
    numbers = ages * SPAWNERS_2009 / stock.spawners(ages)
    return fish_through(stock, F_2009[None], numbers=numbers, tonnes=False)
