"""Lesson 04: the model against catch rates, tags and the sizes of fish."""

from functools import cached_property

from mselib.apps.base import Rows, tab
from mselib.apps.blocks import Message, Reading, Table, Tiles
from mselib.apps.reference_stock import SHIFTS, STOCK, ReferenceStock
from mselib.apps.settings import choice
from mselib.files.downloads import detailed_folder
from mselib.fisheries import skipjack
from mselib.fisheries.skipjack import residuals
from mselib.plots.skipjack import cpue_fit, length_fit, size_fit, tagging_fit
from mselib.plots.skipjack.names import fishery_name

_SAMPLED = ("we_ps", "we_gn", "we_ot", "ma_pl", "ea_ps", "ea_pl", "ea_gn", "ea_ot")
_SPLITS = {"Fishery": "fishery", "Quarter of the year": "quarter", "Year": "year", "Latest samples": "sample"}
_FETCH = "the detailed files, which “mselib data fetch” downloads"


class Fits(ReferenceStock):
    split = choice(
        _SPLITS, "A panel for each", "All but the first look at one fishery, and need the detailed files"
    )
    fishery = choice({fishery_name(code): code for code in _SAMPLED}, "Fishery", "These eight were sampled")

    def offers(self, name: str) -> bool:
        return name != "fishery" or (self.split != "fishery" and self._detailed)

    @cached_property
    def _detailed(self) -> bool:
        return detailed_folder() is not None

    def _fits(self) -> residuals.Fits:
        return skipjack.fits(self._parameters(), detailed=self._detailed)

    def _reading(self, text: str) -> Reading:
        return Reading(
            text if self._detailed else f"{text} These are annual figures: quarters need {_FETCH}."
        )

    @tab("Catch rates", *STOCK)
    def cpue(self) -> Rows:
        fits = self._fits()
        reading = self._reading(
            "Points are real and lines are the model's. Both are relative to their usual level, "
            "so only the ups and "
            "downs count. A typical miss is the root mean square of the log of model over observed."
        )
        return [_misses(fits), [cpue_fit(fits, code, height=390) for code in residuals.INDEXED], reading]

    @tab("Tagging", *STOCK)
    def tagging(self) -> Rows:
        fits = self._fits()
        bars = " Bars are one standard error." * fits.detailed
        reading = self._reading(
            "Z is the rate at which fish die from all causes, judged from how fast tags stopped coming back."
            f"{bars} Compare how Z changes with length, from panel to panel, in the data and in the model."
        )
        return [_misses(fits), tagging_fit(fits, height=390), reading]

    @tab("Mean length", *STOCK)
    def mean_length(self) -> Rows:
        fits = self._fits()
        reading = self._reading(
            "A line that runs above its points means that the model's gear takes larger fish than the real "
            "one. "
            "Lines join only the dates that were sampled."
        )
        return [_misses(fits), length_fit(fits, height=400), reading]

    @tab("Sizes", "split", "fishery", *SHIFTS, "mortality")
    def sizes(self) -> Rows:
        fits = self._fits()
        if self.split != "fishery" and not fits.detailed:
            notice = f"Splitting the samples needs {_FETCH}. Meanwhile, here is each fishery's mean."
            return [Message(notice), size_fit(fits, height=480)]
        reading = (
            "Each panel shares out the catch among 2 cm classes of length, as a mean of its samples. "
            "The model gives "
            "a gear one selectivity everywhere and always, so it cannot follow every panel."
        )
        return [size_fit(fits, self.split, self.fishery, height=520), Reading(reading)]

    @tab("All the misses", *STOCK)
    def misses(self) -> Rows:
        yours, reference = self._fits().misfit(), skipjack.fits(detailed=self._detailed).misfit()
        table = yours[["points"]].rename(columns=str.capitalize).rename_axis("Data")
        for name, heading in (("typical", "Typical miss"), ("bias", "Bias")):
            table[f"{heading}, yours (%)"] = (100 * yours[name]).round(1)
            table[f"{heading}, reference (%)"] = (100 * reference[name]).round(1)
        reading = self._reading(
            "Try to beat the reference stock on every row at once. "
            "A bias above zero means that the model is too high "
            "on average. Both measures are of log(model ÷ observed), "
            "which is close to a percentage when it is small."
        )
        return [Table(table.reset_index(), "misses"), reading]


def _misses(fits: residuals.Fits) -> Tiles:
    return Tiles({f"{name}: typical miss (%)": 100 * miss for name, miss in fits.misfit()["typical"].items()})
