"""Rejection sampling: draw trial stocks in batches, and keep the first that nothing rules out."""

from collections.abc import Callable, Mapping

import numpy as np

from mselib.checks import Array
from mselib.fisheries.replicates import join, pick
from mselib.progress import progress

Attempt = Callable[[range], tuple[Mapping[str, Array], np.ndarray]]


def first_accepted(
    attempt: Attempt, replicates: int, *, batch: int, patience: int, most: int
) -> tuple[dict[str, Array], np.ndarray]:
    """The first `replicates` trials with no fault, in order, and the faults of all the trials up to the last.

    `attempt(rows)` gives the trials with those numbers, as arrays whose last axis is the trial, and their
    faults, (kind, trial), which are all zero for a trial that is accepted.

    After `patience` trials it gives up as soon as more than `most` look to be needed. Fewer than `replicates`
    then come back, and the caller says why.
    """
    kept, judged = [], []
    accepted = tried = 0
    with progress("Conditioning", replicates) as done:
        while accepted < replicates and (tried < patience or replicates * tried <= most * accepted):
            trials, faults = attempt(range(tried, tried + batch))
            rows = np.flatnonzero(~faults.any(axis=0))[: replicates - accepted]
            accepted += len(rows)
            used = int(rows[-1]) + 1 if accepted == replicates else batch
            tried += used
            kept.append(pick(trials, rows))
            judged.append(faults[:, :used])
            done(len(rows))
    return join(kept), join(judged)
