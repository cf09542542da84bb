"""The Atlantic operating model: three stock models in each replicate, tied together by the fleets."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from mselib.arrays import ratio
from mselib.checks import MAX_SEED, Array, InputError, known, whole
from mselib.controls import Controls, control
from mselib.fisheries.aged.model import AgedModel, AgedProjection, Quotas
from mselib.fisheries.aged.settings import hyperstability_control
from mselib.fisheries.atlantic import records
from mselib.fisheries.atlantic.metrics import B_LIMIT, CHOKE, TABLE_11
from mselib.fisheries.atlantic.stocks import indices, stock_models
from mselib.fisheries.replicates import join, pick
from mselib.loop.fingerprint import fingerprint
from mselib.loop.luck import Luck
from mselib.loop.statistics import STATISTICS, Statistic, ever_below
from mselib.loop.terms import RECENT_EFFORT

COMBINATIONS = 27 * 18 * 9
# Where a fleet's effort on a stock lies, from the least that fills a quota to that which fills this stock's.
# The specification's D = (1 + E / Emin) / 2 times Emin is half way.
EFFORT_RULES = {"single": 1.0, "minimum": 0.0, "mixed": 0.5}
NOTES = (
    "An emulator calibrated to ICCAT's published grid, and not ICCAT's own operating model: not for advice.",
    "Assumed: yellowfin has bigeye's selectivity at length, adjusted to its published MSY.",
    "Spawners count both sexes. Fishing mortality is catch over mean biomass.",
)


@dataclass(frozen=True)
class Assumptions(Controls):
    """What ICCAT's specifications leave open about the fleets and the indices.

    Examples
    --------
    >>> limited = mse.atlantic.condition(6, effort="single", effort_ceiling=150)
    """

    effort_ceiling: float | None = control(
        None,
        0,
        1e6,
        "No fleet's effort on a stock exceeds this, where 100 is recent. None is no ceiling",
        label="Ceiling on effort",
        unit="recent = 100",
        slider=(50, 500, 25),
    )
    recent_from: int = control(
        2020,
        2000,
        2020,
        "The first of the three years that set the fleets' catchability, their quota shares and effort 100",
        label="Fleets as in the three years from",
        slider=(2010, 2020, 1),
    )
    current_limit: tuple[float, ...] | None = control(
        None,
        0,
        1e12,
        "The limits that the first advice replaces, for bigeye, skipjack and yellowfin, in tonnes a year. "
        "By default the mean catches of 2020-2022",
    )
    hyperstability: float = hyperstability_control()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.current_limit is not None and len(self.current_limit) != len(records.STOCKS):
            raise InputError(f"current_limit must have three values, for {', '.join(records.STOCKS)}")


def condition(
    replicates: int = 500,
    seed: int = 1,
    effort: str = "minimum",
    calibration: str | Path | None = None,
    **assumptions: Any,
) -> "AtlanticModel":
    """Make the operating model of the three stocks, for 2023-2050.

    Parameters
    ----------
    replicates
        How many of the 4,374 combinations of a bigeye, a skipjack and a yellowfin model. ICCAT's reference
        set has 500.
    seed
        Draws the combinations.
    effort
        "single" takes each limit as if the stocks were fished apart. "minimum" stops a fleet when its first
        quota is full. "mixed" lets it go half way from there towards each of its other quotas.
    calibration
        A folder that `mselib calibrate` wrote. By default the one that ships with the package.
    **assumptions
        Fields of `Assumptions`.

    Returns
    -------
    An operating model, whose `combinations` names each replicate's three models.

    Examples
    --------
    >>> atlantic = mse.atlantic.condition(12, effort="mixed")
    >>> robustness_set = atlantic.under(recruitment_level=0.8)
    """
    replicates = whole("replicates (one for each combination of models)", replicates, 1, COMBINATIONS)
    seed = whole("seed", seed, 0, MAX_SEED)
    independence = EFFORT_RULES[known("effort rule", effort, EFFORT_RULES)]
    assumed = Assumptions(**assumptions)
    fitted, by_stock = stock_models(calibration)
    grids = [records.grid(stock) for stock in records.STOCKS]
    order = np.random.default_rng(seed).permutation(COMBINATIONS)
    rows = np.unravel_index(order[:replicates], [len(grid) for grid in grids])
    drawn = [pick(models, own) for models, own in zip(by_stock.values(), rows, strict=True)]
    published = {stock: grid.iloc[own] for stock, grid, own in zip(records.STOCKS, grids, rows, strict=True)}
    # The stocks lie side by side on the first axis, but in a yearly series on the second.
    stocks = join([models._replace(history=None) for models in drawn], axis=0)
    history = join([models.history._replace(numbers=None) for models in drawn], axis=1)
    history = history._replace(numbers=np.concatenate([models.history.numbers for models in drawn]))
    recent = records.recent(assumed.recent_from)
    catch = records.by_fleet(records.recent_catch(recent)[..., None])[..., 0]
    ceiling = np.inf if assumed.effort_ceiling is None else assumed.effort_ceiling
    first_limit = assumed.current_limit or records.recent_catch().sum(axis=1)
    names = {stock: table.index for stock, table in published.items()}
    source = "shipped" if calibration is None else f"{calibration}, digest {fingerprint(fitted)}"
    return AtlanticModel(
        name="Atlantic tropical tunas (emulator)",
        replicates=replicates,
        years=range(records.YEARS.stop, 2051),
        stocks=records.STOCKS,
        data_lag=1,  # advice is made in a period's last year, on data to the year before
        notes=NOTES,
        population=stocks.population,
        history=history,
        index=indices(history, records.STOCKS, assumed.hyperstability),
        points=stocks.points,
        target_rate=stocks.target_rate,
        f_pattern=stocks.f_pattern,
        biomass_fleet=records.BIOMASS,
        fleets=records.METIERS,
        recent_f=history.fishing_mortality[recent].mean(axis=0),
        quotas=Quotas(records.FLEET_OF_METIER, catch / catch.sum(axis=1)[:, None], independence, ceiling),
        first_limit=np.reshape(first_limit, (-1, 1)),
        recruitment_sd=np.array([table["sigma_r"] for table in published.values()]),
        combinations=pd.DataFrame(names).rename_axis("replicate"),
        made_with={
            "seed": seed,
            "effort": effort,
            "calibration": source,
            **assumed.values(),
            "reference_points": "each model's past biology, and its fleet mix in the last year assessed",
        },
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AtlanticModel(AgedModel):
    combinations: pd.DataFrame  # the name of each stock's model, by replicate

    def start(self, rows: range, seed: int) -> "AtlanticProjection":
        return AtlanticProjection(self, Luck(seed, rows))

    @property
    def statistics(self) -> Mapping[str, Statistic]:
        below_limit = ever_below(B_LIMIT, "spawners_msy")
        return {**STATISTICS, **TABLE_11, "ever_below_limit": below_limit, "choke": CHOKE}


class AtlanticProjection(AgedProjection):
    """Also follows each fleet's quotas. Its own arrays are (year, stock, fleet, replicate)."""

    def __init__(self, model: AtlanticModel, luck: Luck) -> None:
        super().__init__(model, luck)
        self._limits = np.full((len(model.years), len(model.stocks), 1, len(luck.rows)), np.nan)

    def fish_limit(self, years: slice, tonnes: Array, close_if_short: bool) -> None:
        self._limits[years, :, 0] = tonnes.swapaxes(1, 2)
        super().fish_limit(years, tonnes, close_if_short)

    def series(self) -> Mapping[str, Array]:
        choked = _choked(*self._quotas_and_rates())
        return {**super().series(), "choke": self.model.each(choked.mean(axis=2))}

    def details(self) -> xr.Dataset:
        """Catch in tonnes by métier. By fleet: effort, uptake of each quota, and which ran out first.

        Effort is NaN where a fleet does not catch a stock, and uptake where it has no quota.
        """
        details = super().details().rename(fleet="metier", fleet_catch="metier_catch")
        quotas, rates = self._quotas_and_rates()
        catch = records.by_fleet(self.simulation.history().catch)
        effort = RECENT_EFFORT * ratio(catch, rates)
        by_fleet: dict[str, NDArray[Any]] = {
            "effort": np.where(self.shared.shares > 0, effort, np.nan).astype(np.float32),
            "uptake": np.where(quotas > 0, ratio(catch, quotas), np.nan).astype(np.float32),
            "choked": _choked(quotas, rates).astype(np.int8),
        }
        for name, values in by_fleet.items():
            details[name] = ("time", "replicate", "stock", "fleet"), self.model.each_series(values)
        return details.assign_coords(fleet=list(records.FLEETS))

    def _quotas_and_rates(self) -> tuple[Array, Array]:
        """The tonnes that each fleet may catch, and those that its recent effort would catch."""
        rates = records.by_fleet(self.shared.recent_f * self.simulation["vulnerable"][: self.year])
        return self._limits[: self.year] * self.shared.shares, rates


def _choked(quotas: Array, rates: Array) -> NDArray[np.bool_]:
    """Which of its quotas each fleet fills with the least effort."""
    effort = np.divide(quotas, rates, out=np.full_like(rates, np.inf), where=rates > 0)
    first = np.arange(effort.shape[1])[:, None, None] == effort.argmin(axis=1)[:, None]
    return first & np.isfinite(effort)
