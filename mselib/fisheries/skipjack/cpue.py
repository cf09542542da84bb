"""The real catch rates behind the IRate rule (the paper's Figures 43 and 44)."""

import numpy as np
import pandas as pd

from mselib.files.shipped import shipped_table


def combined_cpue() -> pd.DataFrame:
    """By year: the `we_ps` and `ma_pl` indices, their `combined` index, and the `catch` in tonnes.

    The paper does not say how it joins them. We scale the Maldives index to the western one over the years
    that they share, and take the geometric mean of those that each year has, with a level of 1 in 1994-2012.
    """
    observed = shipped_table("skipjack_annual_observations").set_index("year")
    logs = np.log(observed[["cpue_we_ps", "cpue_ma_pl"]].dropna(how="all"))
    logs.columns = ["we_ps", "ma_pl"]
    logs["ma_pl"] += (logs["we_ps"] - logs["ma_pl"]).mean()
    logs["combined"] = logs.mean(axis=1)
    catch = 1000 * shipped_table("skipjack_catch_kt").set_index("year").sum(axis=1)
    return np.exp(logs - logs.loc[1994:2012, "combined"].mean()).assign(catch=catch)
