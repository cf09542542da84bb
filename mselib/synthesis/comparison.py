"""How far an operating model is from the run that it came from. Nothing here changes the model."""

from contextlib import suppress

import numpy as np
import pandas as pd

from mselib.checks import Array, InputError
from mselib.fisheries.aged.history import History, fish_through
from mselib.loop.terms import ReferencePoints
from mselib.synthesis.assessed import VIRGIN
from mselib.synthesis.collapse import Collapsed
from mselib.synthesis.ratios import F_FMSY, Status

# Gaps beyond these get a warning. F/Fmsy has none, since a run may measure F in another way.
TOLERANCES = {
    "spawners_unfished": 0.01,
    "spawners": 0.05,
    "msy": 0.05,
    "spawners_msy": 0.05,
    "forecast_spawners": 0.05,
}


def gap_table(collapsed: Collapsed, history: History, points: ReferencePoints) -> pd.DataFrame:
    """One run's rows of `synthesis.gaps`."""
    assessed, report = collapsed.assessed, collapsed.assessed.report
    steps = report.calendar.steps
    last = report.calendar.last_whole(report.year)
    unfished = assessed.recruitment.loc[VIRGIN, "spawnbio"]
    last_numbers = collapsed.numbers(len(assessed.years) - steps - 1)
    rows = {  # the year, the assessment's value and the model's
        "spawners_unfished": (None, unfished, points.spawners_unfished.item()),
        "spawners": (last, history.spawners[-1].item(), collapsed.population.spawners(last_numbers).item()),
        "msy": (None, steps * report.values.get("dead_catch_msy", np.nan), points.msy.item()),
        "spawners_msy": (None, report.values.get("ssb_msy", np.nan), points.spawners_msy.item()),
    }
    with suppress(InputError):  # a run need not report a yearly F
        status = Status(report)
        if F_FMSY in status.axes:
            ours = history.fishing_mortality[-1].sum() / points.f_msy.item()
            rows["f_fmsy"] = (last, status.table.set_index("year")["f"][last], ours)
    forecast = _forecast(collapsed, history.numbers)
    if len(forecast):
        year = (forecast["model"] / forecast["assessment"] - 1).abs().idxmax()
        rows["forecast_spawners"] = (year, *forecast.loc[year])
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["year", "assessment", "model"])
    table.loc[table["assessment"] <= 0, "assessment"] = np.nan  # a run without benchmarks prints 0
    table["gap"] = (table["model"] / table["assessment"] - 1).round(4) + 0.0  # with no negative zero
    return table.astype({"year": "Int64"}).rename_axis("quantity")


def _forecast(collapsed: Collapsed, numbers: Array) -> pd.DataFrame:
    """By year, the run's forecast spawners, and the model's under the same catches and recruitment luck."""
    assessed = collapsed.assessed
    ahead = assessed.recruitment.assign(catch=pd.Series(assessed.report.series("forecatch"), dtype=float))
    ahead = ahead.loc[assessed.years.stop :]
    ahead = ahead[((ahead["spawnbio"] > 0) & ahead["catch"].notna()).cummin()]  # up to the first gap
    if ahead.empty:
        return ahead
    years = ahead.groupby(assessed.report.calendar.year_of)
    totals = years[["catch", "pred_recr", "exp_recr"]].sum().astype(float)
    luck = (totals["pred_recr"] / totals["exp_recr"]).to_numpy()[:, None, None]
    catch = totals["catch"].to_numpy()[:, None, None, None]
    ours = fish_through(collapsed.population, catch, luck, numbers=numbers, pattern=collapsed.recent_f)
    return pd.DataFrame({"assessment": years["spawnbio"].first(), "model": ours.spawners.ravel()})


def gap_notes(gaps: pd.DataFrame) -> list[str]:
    """Sentences on the gaps that are too wide, or unknown."""
    wide = gaps["gap"][gaps["gap"].abs() > gaps.index.map(TOLERANCES)]
    notes = []
    if len(wide):
        off = ", ".join(f"{name} by {gap:+.1%}" for name, gap in wide.items())
        notes.append(
            f"Warning: the model is off in {off}. The run's biology, selectivity or fleet mix may differ "
            "between its last year and its unfished state, benchmarks or forecast; or its sexes may be too "
            "unlike to pool."
        )
    if gaps["assessment"][["msy", "spawners_msy"]].isna().any():
        notes.append("The run has no MSY benchmarks to check the model's against.")
    return notes
