"""The Atlantic operating model: three stock models in each replicate, tied together by the fleets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from mselib.checks import MAX_SEED, Array, known, whole
from mselib.fisheries.aged import AgedModel, AgedProjection, Quotas
from mselib.fisheries.aged_history import Parts, pick, pick_array
from mselib.fisheries.atlantic import records
from mselib.fisheries.atlantic.metrics import B_LIMIT, CHOKE, TABLE_11
from mselib.fisheries.atlantic.stocks import stock_models
from mselib.loop.contracts import RECENT_EFFORT, Advice, CatchLimit, Data, ratio
from mselib.loop.fingerprint import fingerprint
from mselib.loop.statistics import STATISTICS, Statistic, ever_below

COMBINATIONS = 27 * 18 * 9
# Where a fleet's effort on a stock lies, from the least that fills a quota to that which fills this stock's.
# The specification's D = (1 + E / Emin) / 2 times Emin is half way.
EFFORT_RULES = {"single": 1.0, "minimum": 0.0, "mixed": 0.5}


def condition(
    replicates: int = 500, seed: int = 1, effort: str = "minimum", calibration: str | Path | None = None
) -> "AtlanticModel":
    """The reference set: different combinations of a bigeye, a skipjack and a yellowfin model, drawn by seed.

    effort: "single" takes each limit as if the stocks were fished apart; "minimum" stops a fleet when its
        first quota is full; "mixed" lets it go half way from there towards each of its other quotas.
    calibration: a folder that `mselib calibrate` wrote; by default the one that ships with the package.

    The robustness set is `.under(recruitment_level=0.8)`.
    """
    replicates = whole("replicates (one for each combination of models)", replicates, 1, COMBINATIONS)
    seed, effort = whole("seed", seed, 0, MAX_SEED), known("effort rule", effort, EFFORT_RULES)
    fitted, by_stock = stock_models(calibration)
    stocks = list(by_stock.values())
    grids = [records.grid(stock) for stock in records.STOCKS]
    order = np.random.default_rng(seed).permutation(COMBINATIONS)
    drawn = np.unravel_index(order[:replicates], [len(grid) for grid in grids])

    def joined(parts: Sequence[Parts], with_years: Sequence[str] = ()) -> Parts:
        """The stocks' drawn models side by side. The stock axis comes first, or after the years."""
        picked = [pick(part, rows) for part, rows in zip(parts, drawn, strict=True)]
        kind = type(parts[0])
        return kind(
            *(
                np.concatenate(values, axis=int(name in with_years))
                if isinstance(values[0], np.ndarray)
                else values[0]
                for name, values in zip(kind._fields, zip(*picked, strict=True), strict=True)  # type: ignore[attr-defined]
            )
        )

    def stacked(arrays: Sequence[Array]) -> Array:
        return np.concatenate([pick_array(values, rows) for values, rows in zip(arrays, drawn, strict=True)])

    history = joined([s.history for s in stocks], ("spawners", "fishing_mortality", "vulnerable", "recruits"))
    recent_catch = records.recent_catch()
    first_limit = recent_catch.sum(axis=1, keepdims=True)
    shares = _by_fleet(recent_catch[..., None])[..., 0] / first_limit
    return AtlanticModel(
        name="Atlantic tropical tunas (emulator)",
        replicates=replicates,
        years=range(records.YEARS.stop, 2051),
        stocks=records.STOCKS,
        data_lag=1,  # advice is made in a period's last year, on data to the year before
        population=joined([s.population for s in stocks]),
        history=history,
        index=joined([s.indices for s in stocks], ("observed", "simulated")),
        points=joined([s.points for s in stocks]),
        target_rate=stacked([s.target_rate for s in stocks]),
        f_pattern=stacked([s.f_pattern for s in stocks]),
        biomass_fleet=records.BIOMASS,
        fleets=records.METIERS,
        recent_f=history.fishing_mortality[records.RECENT].mean(axis=0),
        quotas=Quotas(records.FLEET_OF_METIER, shares, EFFORT_RULES[effort]),
        first_limit=first_limit,
        recruitment_sd=stacked([grid["sigma_r"].to_numpy()[None] for grid in grids]),
        combinations=pd.DataFrame(
            {stock: grid.index[rows] for stock, grid, rows in zip(records.STOCKS, grids, drawn, strict=True)}
        ).rename_axis("replicate"),
        made_with={
            "seed": seed,
            "effort": effort,
            "calibration": "shipped"
            if calibration is None
            else f"{calibration}, digest {fingerprint(fitted)}",
        },
    )


def _by_fleet(by_metier: Array) -> Array:
    """(..., métier, replicate) as (..., fleet, replicate): the purse seiners' two métiers are added."""
    by_fleet = by_metier[..., 1 : records.BIOMASS, :].copy()
    by_fleet[..., 0, :] += by_metier[..., 0, :]
    return by_fleet


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AtlanticModel(AgedModel):
    quotas: Quotas
    combinations: pd.DataFrame  # the name of each stock's model, by replicate

    def start(self, rows: range, seed: int) -> "AtlanticProjection":
        return AtlanticProjection(self, rows, seed)

    @property
    def statistics(self) -> Mapping[str, Statistic]:
        return {
            **STATISTICS,
            **TABLE_11,
            "ever_below_limit": ever_below(B_LIMIT, "spawners_msy"),
            "choke": CHOKE,
        }

    @property
    def settings(self) -> Mapping[str, object]:
        biology = "each stock model's own recruitment, and its fleet mix in the assessment's last year"
        return {**self.made_with, "reference_points": biology}


class AtlanticProjection(AgedProjection):
    """Also follows each fleet's quotas. Its own arrays are (year, stock, fleet, replicate)."""

    def __init__(self, model: AtlanticModel, rows: range, seed: int) -> None:
        super().__init__(model, rows, seed)
        self._limits = np.full((len(model.years), len(model.stocks), 1, len(rows)), np.nan)

    def advance_years(self, advice: Sequence[Advice]) -> Data:
        for year, given in enumerate(advice, self.simulation.year):
            if isinstance(given, CatchLimit):
                self._limits[year, :, 0] = np.transpose(given.value)
        return super().advance_years(advice)

    def series(self) -> Mapping[str, Array]:
        choked = _choked(*self._quotas_and_rates())
        return {**super().series(), "choke": self.model.each(choked.mean(axis=2))}

    def details(self) -> xr.Dataset:
        """Catch in tonnes by métier. By fleet: effort, uptake of each quota, and which ran out first.

        Effort is NaN where a fleet does not catch a stock, and uptake where it has no quota.
        """
        details = super().details().rename(fleet="metier", fleet_catch="metier_catch")
        quotas, rates = self._quotas_and_rates()
        catch = _by_fleet(self.simulation.history().catch)
        by_fleet = {
            "effort": np.where(self.shared.shares > 0, RECENT_EFFORT * ratio(catch, rates), np.nan).astype(
                np.float32
            ),
            "uptake": np.where(quotas > 0, ratio(catch, quotas), np.nan).astype(np.float32),
            "choked": _choked(quotas, rates).astype(np.int8),
        }
        for name, values in by_fleet.items():
            details[name] = ("time", "replicate", "stock", "fleet"), self.model.each_series(values)
        return details.assign_coords(fleet=list(records.FLEETS))

    def _quotas_and_rates(self) -> tuple[Array, Array]:
        """The tonnes that each fleet may catch, and those that its recent effort would catch."""
        years = self.simulation.year
        rates = _by_fleet(self.shared.recent_f * self.simulation["vulnerable"][:years])
        return self._limits[:years] * self.shared.shares, rates


def _choked(quotas: Array, rates: Array) -> NDArray[np.bool_]:
    """Which of its quotas each fleet fills with the least effort."""
    effort = np.divide(quotas, rates, out=np.full_like(rates, np.inf), where=rates > 0)
    first = np.arange(effort.shape[1])[:, None, None] == effort.argmin(axis=1)[:, None]
    return first & np.isfinite(effort)
