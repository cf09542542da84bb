"""Names written beside their dots, clear of each other and of the dots."""

from collections.abc import Sequence

import numpy as np

from mselib.checks import Array
from mselib.plots.look import GREY, Figure
from mselib.plots.parts import segments, texts

LINE = 14  # pixels, as are all the lengths here
_LETTER, _DOT, _GAP = 6.2, 6, "    "
_FURTHEST = 28  # half lines that a name may move
_WIDTHS = np.array([270, 340, 430, 560, 800])  # a figure fills the width it has, so all these must do
_SIDES = {"left": 0.0, "right": 1.0, "center": 0.5}  # the share of a name that lies to the left of its dot


def names_beside(
    places: Array, names: dict[int, str], limits: Sequence[tuple[float, float]], height: float
) -> list[Figure]:
    """Strokes and words for the dots in `names`, which are rows of `places` (dot, 2).

    limits: the ends of both axes. height: that of the area inside them.
    A name moves up or down until it is clear, and a stroke then leads back to its dot.
    """
    (left, right), (bottom, top) = limits
    x = np.outer((places[:, 0] - left) / (right - left), _WIDTHS)
    y = (places[:, 1] - bottom) / (top - bottom) * height
    steps = sorted(range(-_FURTHEST, _FURTHEST + 1), key=abs)
    choices = [
        (side, LINE / 2 * step) for step in steps for side in _SIDES if side != "center" or abs(step) > 1
    ]
    before, rise = np.array([(_SIDES[side], rise) for side, rise in choices]).T
    gap = 2 * _DOT * (1 - 2 * before)
    taken = _boxes(x - _DOT, 2 * _DOT, y - _DOT, y + _DOT)
    strokes, chosen = taken[:0], {}
    for dot, name in names.items():
        length, level = _LETTER * len(name), y[dot] + rise
        starts = x[dot] + (gap - before * length)[:, None]
        words = _boxes(starts, length, level - LINE / 2, level + LINE / 2)
        leads = _boxes(
            np.broadcast_to(x[dot], starts.shape), 1, np.fmin(y[dot], level), np.fmax(y[dot], level)
        )
        outside = (-starts).clip(0) + (starts + length - _WIDTHS).clip(0)
        cost = 1000 * (_clashes(words, taken) + (np.abs(level - height / 2) > (height - LINE) / 2))
        cost += 60 * (_clashes(words, strokes) + _clashes(leads, taken[len(x) :]))
        best = int(np.argmin(cost + 50 * outside.max(axis=1) + np.abs(rise)))
        taken, strokes = np.r_[taken, words[[best]]], np.r_[strokes, leads[[best]]]
        chosen[dot] = choices[best]
    at = places[list(chosen)]
    sides, rises = [side for side, _ in chosen.values()], np.array([rise for _, rise in chosen.values()])
    per_pixel = (top - bottom) / height
    short = np.sign(rises) * [LINE / 2 if side == "center" else 0 for side in sides]
    padded = [
        {"left": _GAP + name, "right": name + _GAP}.get(side, name)
        for name, side in zip(names.values(), sides, strict=True)
    ]
    return [
        segments(at[:, 0], at[:, 1], at[:, 0], at[:, 1] + per_pixel * (rises - short), GREY),
        texts(at[:, 0], at[:, 1] + per_pixel * rises, padded, align=sides),
    ]


def _boxes(starts: Array, length: float, low: Array, high: Array) -> Array:
    """(box, width of the figure, edge), with the edges left, right, bottom and top."""
    return np.stack(np.broadcast_arrays(starts, starts + length, low[:, None], high[:, None]), axis=-1)


def _clashes(boxes: Array, others: Array) -> Array:
    """For each box, how many of the others it overlaps at any width."""
    left, right, bottom, top = np.moveaxis(boxes[:, None], -1, 0)
    overlap = (left < others[..., 1]) & (right > others[..., 0])
    overlap &= (bottom < others[..., 3] - 0.01) & (top > others[..., 2] + 0.01)
    return overlap.any(axis=2).sum(axis=1).astype(float)
