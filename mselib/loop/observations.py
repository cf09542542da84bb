"""What a procedure may see."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mselib.arrays import read_only
from mselib.checks import Array, InputError, known
from mselib.loop.terms import Advice


class Observations:
    """What could be known at the start of a year, for all replicates at once. Arrays are read-only.

    Series are (replicate, year) and estimates are (replicate,). Where there are several stocks, a stock
    axis follows those, so that a rule written for one stock works on each of many.

    Attributes
    ----------
    year, years
        The year that is starting, and the years that the series cover.
    stocks
        Their names, or empty for a single stock.
    catch
        A series, in tonnes a year.
    index, indices, index_names
        The main abundance index, in which NaN is a gap; every index, on one more axis at the end; and
        their names.
    last_limit, last_effort, past_advice
        The last catch limit advised (tonnes a year), the last effort (at first 100), and all advice so far.
    memory
        A dictionary for the rule's own notes, kept from one decision to the next.
    status, spawners, spawners_unfished, spawners_msy
        A simulated assessment's estimates of spawners: over the unfished level, and in tonnes. The last
        has no random error.
    target_rate
        Its estimate of the yearly catch for each tonne of spawners, at 40% of unfished.
    fishing_mortality, exploitation_rate
        Its estimates of F, a year, and of four quarterly rates added up: 4 (1 - exp(-F / 4)).

    Examples
    --------
    >>> def follow_the_index(seen: mse.Observations):
    ...     return mse.CatchLimit(seen.last_limit * seen.index[:, -1] / seen.index[:, -2])
    """

    year: int
    years: Array
    stocks: tuple[str, ...]
    catch: Array
    index: Array
    indices: Array
    index_names: tuple[str, ...]
    last_limit: Array
    last_effort: Array
    past_advice: tuple[Advice, ...]
    memory: dict[str, Any]
    status: Array
    spawners: Array
    spawners_unfished: Array
    spawners_msy: Array
    target_rate: Array
    fishing_mortality: Array
    exploitation_rate: Array

    def __init__(self, **values: Any) -> None:
        vars(self).update({"_read": set()} | {name: read_only(value) for name, value in values.items()})

    def index_named(self, name: str) -> Array:
        """One abundance index.

        Parameters
        ----------
        name
            One of `index_names`.

        Returns
        -------
        A series, (replicate, year[, stock]), in which NaN is a gap.

        Examples
        --------
        >>> def follow_the_longline(seen):
        ...     return mse.CatchLimit(50_000 * seen.index_named("longline")[:, -1])
        """
        return self.indices[..., self.index_names.index(known("index", name, self.index_names))]

    def __setattr__(self, name: str, value: object) -> None:
        raise InputError(f"observations are read-only, so {name} cannot be set. Keep notes in seen.memory")

    if not TYPE_CHECKING:

        def __getattribute__(self, name: str) -> Any:
            """Notes what a rule reads, so that the loop can tell which errors could have reached it."""
            object.__getattribute__(self, "__dict__").get("_read", set()).add(name)
            return object.__getattribute__(self, name)

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(name)
            try:
                known("observation", name, Observations.__annotations__)
            except InputError as error:
                raise AttributeError(str(error)) from None
            raise AttributeError(f"this operating model does not supply {name}")


def exploitation_rate(fishing_mortality: Array) -> Array:
    """A year's four quarterly rates, added up."""
    return -4 * np.expm1(fishing_mortality / -4)
