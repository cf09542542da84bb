"""The real observations, and the published results, that the model is held against."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mselib.files.downloads import detailed_folder
from mselib.files.shipped import shipped_table
from mselib.fisheries.skipjack.catches import FISHERIES
from mselib.fisheries.skipjack.parameters import GEARS
from mselib.fisheries.skipjack.past import Z_CLASSES


class Observed(NamedTuple):
    """Tidy tables. `time` is in years: the start of a quarter, or mid-year for an annual figure."""

    detailed: bool  # False where these are the built-in annual figures
    cpue: pd.DataFrame  # fishery, time, value
    z_quarter: pd.DataFrame  # z_class, time, value, error (NaN in the annual figures)
    mean_length: pd.DataFrame  # fishery, time, value (cm)
    sizes: pd.DataFrame  # fishery, time (NaN for a mean over all samples), size (cm), value (a share)
    catch: pd.Series  # t a year from 1950 to 2024, as the IOTC now estimates it


_MID_YEAR = 0.375  # the mean of the four quarters' starts


def observations(*, detailed: bool = True) -> Observed:
    """The real catch rates, tagging mortality, sizes and catches.

    Parameters
    ----------
    detailed
        Use the quarterly files if `mselib data fetch` has got them, and not the built-in annual figures.

    Returns
    -------
    The tidy tables `cpue`, `z_quarter`, `mean_length` (cm) and `sizes`, the `catch` of each year (t), and
    whether they are `detailed`.

    Examples
    --------
    >>> mse.skipjack.observations().cpue
    """
    catch = 1000 * shipped_table("indian_ocean_catch_kt").set_index("year")["skipjack"]
    folder = detailed_folder() if detailed else None
    return (
        Observed(False, *_annual(), catch) if folder is None else Observed(True, *_quarterly(folder), catch)
    )


_Tables = tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame]


def _annual() -> _Tables:
    table = shipped_table("skipjack_annual_observations")
    long = table.assign(time=table.pop("year") + _MID_YEAR).melt("time", var_name="fishery").dropna()

    def part(prefix: str) -> pd.DataFrame:
        rows = long[long["fishery"].str.startswith(prefix)]
        return rows.assign(fishery=rows["fishery"].str.removeprefix(prefix))

    z = part("z_")
    z = z.assign(z_class=z.pop("fishery").str[:2].astype(int), error=np.nan)
    sizes = shipped_table("skipjack_mean_size_percent").rename(columns={"length_cm": "size"})
    sizes = sizes.melt("size", var_name="fishery").assign(time=np.nan, value=lambda rows: rows["value"] / 100)
    return part("cpue_"), z, part("mean_length_"), sizes


def _quarterly(folder: Path) -> _Tables:
    def read(name: str) -> pd.DataFrame:
        table = pd.read_csv(folder / f"{name}.tsv", sep="\t").rename(columns={"data_year": "year"})
        return table.assign(time=table["year"] + (table["quarter"] / 4 if "quarter" in table else _MID_YEAR))

    cpue = pd.concat([read("w_ps_cpue").assign(fishery="we_ps"), read("m_pl_cpue").assign(fishery="ma_pl")])
    z = read("z_ests").rename(columns={"mean": "value", "sd": "error"})
    z["z_class"] = np.take(Z_CLASSES, z["zsize"])
    sizes = read("size_freqs").rename(columns={"proportion": "value"})
    sizes["fishery"] = np.take(FISHERIES, len(GEARS) * sizes["region"] + sizes["method"])
    sizes["size"] = 2 * sizes["class"] + 1
    sums = (
        sizes.assign(moment=sizes["value"] * sizes["size"])
        .groupby(["fishery", "time"])[["moment", "value"]]
        .sum()
    )
    return (
        cpue.rename(columns={"location": "value"})[["fishery", "time", "value"]],
        z[["z_class", "time", "value", "error"]],
        (sums["moment"] / sums["value"]).dropna().rename("value").reset_index(),
        sizes[["fishery", "time", "size", "value"]],
    )


def published_table_9() -> pd.DataFrame:
    """The paper's Table 9, with its swapped red and bottom-left rows put right.

    Returns
    -------
    A row for each statistic, in our names and units.

    Examples
    --------
    >>> mse.skipjack.published_table_9()
    """
    return shipped_table("skipjack_table9").set_index("statistic")


def published_table_4() -> pd.DataFrame:
    """The paper's Table 4: the fate of its trials.

    Returns
    -------
    A table laid out as `feasibility().table()` is, in percent.

    Examples
    --------
    >>> mse.skipjack.published_table_4()
    """
    return shipped_table("skipjack_table4")


def published_table_3() -> pd.DataFrame:
    """The paper's Table 3: equilibria at four levels of the stock.

    Returns
    -------
    A table laid out as `yield_table()` is.

    Examples
    --------
    >>> mse.skipjack.published_table_3()
    """
    return shipped_table("skipjack_table3").set_index("level").astype(float)
