"""One real decision: what a rule is shown, what it then reads, and whether that was there."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mselib.advice.estimates import RANGES, STALE
from mselib.advice.matching import Matched, Past
from mselib.checks import InputError, counted, year_spans
from mselib.files.series import Series
from mselib.loop.observations import Observations
from mselib.loop.terms import RECENT_EFFORT

_NEAR_ONE = (0.5, 2)  # the mean of an index that may well be on the scale of a model's
# As multiples of the recent catch. A weight beyond these is more likely in another unit.
_PLAUSIBLE = {
    "last_limit": (0.05, 20),
    "spawners": (0.05, 500),
    "spawners_msy": (0.05, 500),
    "spawners_unfished": (0.2, 1000),
}


class Situation:
    """A table as one replicate. Whatever is unknown is NaN, so that all that a rule lacks is found at once.

    Where the model has several stocks, each is given the same table, and the advice for one is kept.
    """

    def __init__(self, series: Series, matched: Matched, past: Past | None, last_year: int | None) -> None:
        self._series, self._matched, self._past = series, matched, past
        self._stocks = past.model.stocks if past else ()
        self._shape = (1, len(self._stocks)) if self._stocks else (1,)
        self.read: set[str] = set()
        self._notes: dict[str, Sequence[str]] = {}  # by the observation that each is about

        first, end = matched.table.index[[0, -1]]
        self._lag = lag = past.model.data_lag if past else 0
        if last_year is not None and last_year > end:
            raise InputError(f"{series.name} ends in {end}, before the last year asked for, {last_year}")
        if last_year is None:
            # A table that ends where the model's first decision stops seeing has had its lag already.
            last_year = end if past and end == past.model.years.start - 1 - lag else end - lag
        if last_year < first:
            late = counted(lag, "year")
            raise InputError(f"{series.name} is too short: the model's data arrive {late} late")
        self.table = matched.table.loc[:last_year]
        self.year = int(last_year + 1 + lag)

        self._numbers = dict.fromkeys([*RANGES, "last_limit"], np.nan)
        note = "No last effort is given, so the recent level of 100 stands in."
        self.give({"last_effort": RECENT_EFFORT}, [note])
        catch = matched.table["catch"].dropna()
        if past and self.year == past.model.years.start:
            self._stand_in("the one that the model starts from", past.first_limit)
        elif len(catch):
            self._stand_in(f"the catch of {catch.index[-1]}", catch.iloc[-1], matched.catch_notes)

    def _stand_in(self, what: str, limit: float, notes: Sequence[str] = ()) -> None:
        note = f"No last catch limit is given, so {what} stands in: {limit:,.0f} t."
        self.give({"last_limit": limit}, [*notes, note])

    def give(self, numbers: Mapping[str, float], notes: Sequence[str] = ()) -> None:
        """Supply some observations, with the notes to show if the rule reads one."""
        self._numbers |= numbers
        self._notes |= dict.fromkeys(numbers, notes)

    def observations(self) -> Observations:
        """A fresh set, with an empty memory."""
        table = self.table if self.table.shape[1] > 1 else self.table.assign(index=np.nan)
        series = table.to_numpy(float)[None]
        if self._stocks:
            series = series[:, :, None].repeat(len(self._stocks), axis=2)
        return Observations(
            year=self.year,
            years=table.index.to_numpy(),
            stocks=self._stocks,
            catch=series[..., 0],
            index=series[..., 1],
            indices=series[..., 1:],
            index_names=tuple(table.columns[1:]),
            past_advice=(),
            memory={},
            _read=self.read,
            **{name: np.full(self._shape, value, dtype=float) for name, value in self._numbers.items()},
        )

    def one(self, values: ArrayLike) -> float:
        """The number for this fishery, from one that a rule gave for every replicate and stock."""
        try:
            each = np.broadcast_to(np.asarray(values, dtype=float), self._shape)
        except (TypeError, ValueError):
            raise InputError(f"It returned {values!r:.60}; expected one number for each replicate") from None
        return float(each[0, *(self._past.place if self._past else ())])

    def _indices_read(self) -> list[str]:
        if "indices" in self.read:
            return list(self.table.columns[1:])
        return list(self.table.columns[1:2]) if "index" in self.read else []

    def series_read(self) -> pd.DataFrame:
        names = ["catch", *self._indices_read()] if "catch" in self.read else self._indices_read()
        shown = self.table[names].dropna(axis=1, how="all")
        return shown.rename(columns={"catch": "catch (t)"}).rename_axis("year")

    def numbers_read(self) -> dict[str, float]:
        return {name: float(value) for name, value in self._numbers.items() if name in self.read}

    def check_what_was_read(self) -> None:
        """Refuse what the rule read and nobody supplied, and an index that has stopped."""
        lacks = list(self._lacks())
        if lacks:
            raise InputError(" ".join(lacks))

    def _lacks(self) -> Iterator[str]:
        if "catch" in self.read and self.table["catch"].isna().all():
            yield f"It reads the catch. {self._series.lacks('catch', 'catch')}"
        if self.read & {"index", "indices"}:
            yield from self._index_lacks()
        missing = [name for name, value in self.numbers_read().items() if np.isnan(value)]
        if "last_limit" in missing:
            missing.remove("last_limit")
            yield "It reads the last catch limit, and no catch can stand in: give last_limit (--last-limit)."
        if missing:
            yield (
                f"It reads estimates from a stock assessment, and these are missing: {', '.join(missing)}. "
                f'Give them, as in {missing[0]}=... (--estimate), or take them from a fit="fox" (--fit).'
            )

    def _index_lacks(self) -> Iterator[str]:
        names, end = self._indices_read(), self.table.index[-1]
        last = self.table[names].last_valid_index()
        if last is None and names and self._series.indices and names[0] not in self._matched.sources:
            yield f"It reads the model's index {names[0]!r}, which the table lacks. See main_index."
        elif last is None:
            yield f"It reads an index. {self._series.lacks('index', 'index')}"
        elif last <= end - STALE:
            yield (
                f"The index stops too early: in {last}, while the data run to {end}. "
                f"Add its later values, or leave those years out with last_year={last} (--to {last})."
            )

    def gaps(self) -> Iterator[str]:
        """A sentence for each series that was read and that has gaps after its start."""
        for name, values in self.series_read().items():
            begun = values if name == "catch (t)" else values.loc[values.first_valid_index() :]
            if begun.isna().any():
                yield f"The series {name!r} has no value for {year_spans(begun.index[begun.isna()])}."

    def notes(self, any_index_scale: bool) -> list[str]:
        """What a reader must know of whatever the rule read."""
        notes = [f"Operating model: {self._past.model.name}."] if self._past else []
        if "catch" in self.read:
            notes += self._matched.catch_notes
        if self._indices_read():
            notes += self._matched.index_notes
            if self._past is None and not any_index_scale:
                notes.append(self._scale_note())
        notes += [note for name, some in self._notes.items() if name in self.read for note in some]
        if self._lag:
            late, last = counted(self._lag, "year"), self.table.index[-1]
            notes.append(f"As in the loop, data are {late} late: in {self.year} they end in {last}.")
        if self._stocks:
            notes.append(
                "A rule that links the stocks would need all their data: it saw this table for each."
            )
        return list(dict.fromkeys([*notes, *self._out_of_proportion(), *self.gaps()]))

    def _out_of_proportion(self) -> Iterator[str]:
        catch = self.table["catch"].dropna()
        if catch.empty and self._past:
            catch = self._past.catch
        recent = catch[catch > 0].tail(5).mean()
        for name, value in self.numbers_read().items():
            low, high = _PLAUSIBLE.get(name, (0, np.inf))
            if 0 < value < low * recent or value > high * recent:
                yield (
                    f"Warning: the value of {name}, {value:,.0f} t, is {value / recent:.3g} times the recent "
                    f"catch of {recent:,.0f} t. Check that both are in tonnes."
                )

    def _scale_note(self) -> str:
        mean = self.table[self._indices_read()[0]].mean()
        note = (
            f"the index keeps the table's own scale, on which its mean is {mean:.3g}. If the rule's settings "
            "belong to an operating model's scale, the advice is wrong unless you give that model."
        )
        return f"With no model, {note}" if _NEAR_ONE[0] <= mean <= _NEAR_ONE[1] else f"Warning: {note}"
