"""Calibrating the emulator: recruitment that makes each model follow a series of spawning biomass."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from mselib.checks import Array, InputError
from mselib.dynamics.baranov import Population
from mselib.files.tables import TableSource, read_table
from mselib.fisheries.aged.history import fish_through
from mselib.fisheries.aged.population import AgedCurve
from mselib.fisheries.atlantic import records
from mselib.fisheries.atlantic.schedule_fits import fit_bigeye, fit_selectivity
from mselib.fisheries.atlantic.stocks import (
    LARGEST_DEVIATION,
    Calibration,
    assessed_mix,
    build,
    read_calibration,
)
from mselib.fisheries.replicates import pick
from mselib.progress import progress

SSB_SD = 0.02  # how closely, on the log scale, a series is to be followed, against the penalty of sigma R
_LARGEST_RMSE = 0.25
_STEP = 1e-5
_ROUNDS = 2  # of fitting yellowfin's recruitment and then its selectivity, each of which moves the other
# Cohorts too young to show in the spawners, as multiples of the stock-recruit curve. They set the recent F of
# the fleets that catch small fish, and the first years of the projection. Each assessment's central model
# (2021 for bigeye, 2024 for yellowfin) gives these, which serve for its whole grid.
_YOUNG_COHORTS = {"bigeye": {2017: 1.55, 2018: 1.40}, "yellowfin": {2020: 1.53, 2021: 1.50}}


def calibrate(series: TableSource, schedules: str | Path | None = None) -> Calibration:
    """Estimate the recruitment that makes each model follow a series of spawning biomass.

    Parameters
    ----------
    series
        A table of `model`, `year` and `ssb_t` (tonnes), with any years missing. Models that it lacks stay as
        shipped. A column `f_fmsy` is compared with the result, and not fitted.
    schedules
        A folder of the assessments' biology and selectivity tables, from which to estimate those again.
        `series` must then hold all 54 models.

    Returns
    -------
    The tables `bigeye`, `selectivity`, `recruitment` and `fits`. Their `save(folder)` writes what
    `condition(calibration=folder)` reads.

    Examples
    --------
    >>> series = mse.atlantic.model_history("midM_h08")[["ssb_t"]].assign(model="midM_h08").reset_index()
    >>> mse.atlantic.calibrate(series).fits.loc["midM_h08"]
    """
    return fit_to(read_series(series), schedules)


def fit_to(published: pd.DataFrame, schedules: str | Path | None) -> Calibration:
    """As `calibrate`, with the series already read."""
    named = set(published.index.get_level_values("model"))
    calibration = read_calibration()
    if schedules is not None:
        if absent := [model for model in calibration.fits.index if model not in named]:
            raise InputError(f"New schedules change every model, but the series lack {absent[0]}")
        calibration = _with_schedules(calibration, Path(schedules), published)
    with progress("Calibrating", len(named)) as done:
        for stock in records.STOCKS:
            population = calibration.population(stock)
            for place, model in enumerate(records.grid(stock).index):
                if model in named:
                    calibration.recruitment[model] = _fit_recruitment(stock, population, place, published)
                    done(1)
            for model, fit in _fit_statistics(stock, calibration, published).items():
                calibration.fits.loc[model] = fit
    return calibration


def read_series(source: TableSource) -> pd.DataFrame:
    """ssb_t and f_fmsy by model and year, with NaN for what the table lacks."""
    table = read_table(source)
    last_year = pd.concat([records.grid(stock)["end_year"] for stock in records.STOCKS])
    models = table["model"].among(list(last_year.index))
    years = table["year"].years()
    outside = (years < records.YEARS.start) | (years > last_year[models].to_numpy())
    row = outside.argmax()
    span = f"{records.YEARS.start} to {last_year[models[row]]}"
    table["year"].refuse(outside, f"{models[row]} runs from {span}, not in {years[row]}")
    table["year"].refuse_repeats([table["model"]])
    name = "ssb" if "ssb" in table and "ssb_t" not in table else "ssb_t"
    tonnes = table[name].tonnes_in_unit("t")
    series = pd.DataFrame(index=pd.MultiIndex.from_arrays([models, years], names=["model", "year"]))
    series["ssb_t"] = tonnes * table[name].numbers(1e3 / tonnes, 1e8 / tonnes, gaps=True)
    series["f_fmsy"] = table["f_fmsy"].numbers(0, gaps=True) if "f_fmsy" in table else np.nan
    for model, count in series["ssb_t"].groupby("model").count().items():
        if not count:
            raise InputError(f"{table.name} has no spawning biomass for {model}")
    uses = {"model": "", "year": "", name: "followed", "f_fmsy": "compared with the result"}
    series.attrs["reading"] = table.reading(uses)
    return series


def _expected_deviations(stock: str) -> Array:
    """By year: what the penalty draws the log deviations towards."""
    return np.log([_YOUNG_COHORTS.get(stock, {}).get(year, 1) for year in records.YEARS])


def _fit_recruitment(stock: str, models: Population, place: int, published: pd.DataFrame) -> Array:
    """One model's log deviations, by penalised least squares."""
    model = records.grid(stock).iloc[place]
    wanted = np.log(published.loc[model.name, "ssb_t"].reindex(records.YEARS).to_numpy())
    seen, years = np.flatnonzero(np.isfinite(wanted)), len(records.assessed_years(stock))
    catch = records.catches(stock)[:years, None, :, None]
    expected = _expected_deviations(stock)[:years, None]

    def misfit(deviations: Array) -> Array:
        """For several trials at once, (year, trial)."""
        copies = pick(models, [place] * deviations.shape[1])
        history = fish_through(copies, catch, np.exp(deviations)[:, None])
        errors = np.log(history.spawners[seen, 0] + 1) - wanted[seen, None]
        return np.vstack([errors / SSB_SD, (deviations - expected) / model["sigma_r"]])

    def slopes(deviations: Array) -> Array:
        trials = misfit(deviations[:, None] + _STEP * np.eye(years, years + 1))
        return (trials[:, :-1] - trials[:, -1:]) / _STEP

    # From above: a start that collapses the stock has no slope to climb back on.
    start = np.full(years, 0.25)
    fit = least_squares(lambda x: misfit(x[:, None])[:, 0], start, slopes, ftol=1e-7, max_nfev=60)
    rmse = SSB_SD * np.sqrt(np.mean(fit.fun[: len(seen)] ** 2))
    if rmse > _LARGEST_RMSE or np.abs(fit.x).max() > LARGEST_DEVIATION:
        raise InputError(
            f"No plausible recruitment makes {model.name} follow its series. Expected tonnes, from about "
            f"{model['ssb0_t']:,} in {records.YEARS.start}, and enough to give the real catches."
        )
    return np.pad(fit.x, (0, len(records.YEARS) - years)).round(4) + 0.0  # which turns -0.0 into 0.0


def _with_schedules(shipped: Calibration, folder: Path, published: pd.DataFrame) -> Calibration:
    """Yellowfin borrows bigeye's selectivity at length, adjusted to its published MSY and SSBmsy.

    Two numbers serve all nine models: a stretch of every curve along the lengths, and the height of the hump
    of large fish in free schools.
    """
    bigeye = _rounded(fit_bigeye(folder))
    curves = fit_selectivity(folder)
    grid = records.grid("yellowfin")

    def adjusted(logs: Array) -> Calibration:
        borrowed = curves["bigeye"].drop("CTP_LL")
        borrowed[["peak", "rise", "fall", "hump_at"]] *= np.exp(logs[0])
        borrowed.loc["PS_FSC", "hump"] *= np.exp(logs[1])
        selectivity = pd.concat({**curves, "yellowfin": borrowed}, names=["stock"])
        return shipped._replace(bigeye=bigeye, selectivity=selectivity)

    def misfit(logs: Array) -> Array:
        trial = adjusted(logs)
        population = trial.population("yellowfin")
        msy = AgedCurve(population, assessed_mix("yellowfin", trial.history("yellowfin", population))).at_msy
        errors = np.log([msy.catch[0] / grid["msy_t"], msy.spawners[0] / grid["ssb_msy_t"]])
        return errors.ravel()

    def slopes(logs: Array) -> Array:
        """With a wide step, because the spawners at MSY are found only to a few digits."""
        return np.transpose([misfit(logs + step) - misfit(logs - step) for step in 0.01 * np.eye(2)]) / 0.02

    logs = np.array([0.0, 2.0])
    with progress("Adjusting yellowfin's selectivity", _ROUNDS) as done:
        for _ in range(_ROUNDS):
            population = adjusted(logs).population("yellowfin")
            for place, model in enumerate(grid.index):
                shipped.recruitment[model] = _fit_recruitment("yellowfin", population, place, published)
            logs = least_squares(misfit, logs, slopes, bounds=([-0.3, 0], [0.3, 4]), ftol=1e-4).x
            done(1)
    final = adjusted(logs)
    return final._replace(selectivity=_rounded(final.selectivity))


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    return table.map(lambda value: float(f"{value:.5g}") if value > 1e-6 else 0.0)


def _fit_statistics(stock: str, calibration: Calibration, published: pd.DataFrame) -> dict[str, Array]:
    """`FITS` for those of the stock's models that are in `published`."""
    models, fits = build(stock, calibration), {}
    spawners, f_fmsy = models.history.spawners, models.f_fmsy
    for place, (model, sigma) in enumerate(records.grid(stock)["sigma_r"].items()):
        if model in published.index:
            theirs = published.loc[model].reindex(records.YEARS)
            errors = np.log(spawners[:, 0, place] / theirs["ssb_t"])
            penalty = (((calibration.recruitment[model] - _expected_deviations(stock)) / sigma) ** 2).sum()
            ours = pd.Series(f_fmsy[:, 0, place], theirs.index)
            fits[model] = np.round(
                [
                    (((errors / SSB_SD) ** 2).sum() + penalty) / 2,
                    (errors**2).mean() ** 0.5,
                    errors.abs().max(),
                    ours.corr(theirs["f_fmsy"], min_periods=5),
                    (ours / theirs["f_fmsy"]).dropna().median() - 1,
                ],
                4,
            )
    return fits
