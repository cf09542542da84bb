"""The Pella-Tomlinson model in continuous time, with fishing mortality constant within each year.

    dB/dt = r B (1 - (B/K)^e) / e - F B,  where e = shape - 1

In x = (1 - (B/K)^-e) / e the equation is linear, dx/dt = -(r - e F) x - F, so a year is solved exactly.
Fox's model is the limit e -> 0, where x = log(B/K).
"""

import math

import numpy as np

from mselib.checks import Array
from mselib.dynamics import kernel

# Positive numbers by name, each (sample,) or (sample, year). Every estimator gives those of `curve`,
# `biomass` at the end of each year, `f`, and `q_<index>` and `sdi_<index>` for each index that it fits.
Quantities = dict[str, Array]

MAX_F = 3.0  # a year: a catch that needs more is not taken in full
FLOOR = 1e-9  # of K: a collapsed stock stays here, so that its logarithm is finite
_TINY = 1e-9  # stands in for a zero divisor, where the limit is smooth


@kernel
def _depletion(x: float, e: float) -> float:
    return max(math.exp(-math.log1p(-e * x) / e), FLOOR) if e * x < 1 else FLOOR


@kernel
def _year(start: float, x: float, r: float, e: float, f: float) -> tuple[float, float]:
    """B/K at the end of a year, and its mean over the year by Simpson's rule."""
    decay = r - e * f if abs(r - e * f) > _TINY else _TINY
    change = math.expm1(-decay / 2)
    x += change * (x + f / decay)
    middle = _depletion(x, e)
    end = _depletion(x + change * (x + f / decay), e)
    return end, (start + 4 * middle + end) / 6


@kernel
def _mortality(start: float, x: float, r: float, e: float, catch: float) -> tuple[float, float, float]:
    """The F that takes `catch` (a fraction of K), by the secant method, and the year that results."""
    f, last_f, last_taken = min(catch / start, MAX_F), 0.0, 0.0
    end = mean = start
    for _ in range(40):
        end, mean = _year(start, x, r, e, f)
        taken = f * mean
        if abs(taken - catch) <= 1e-13 * catch or (f == MAX_F and taken < catch) or taken == last_taken:
            break
        step = (catch - taken) * (f - last_f) / (taken - last_taken)
        last_f, last_taken = f, taken
        f = min(max(f + step, f / 4), MAX_F)
    return f, end, mean


@kernel
def _paths(stocks: Array, removals: Array, by_mortality: bool) -> Array:
    out = np.empty((3, *removals.shape))
    for row in range(len(removals)):
        r, k, shape, biomass = stocks[:, row]
        e = shape - 1 if abs(shape - 1) > _TINY else _TINY
        end = max(biomass / k, FLOOR)
        for year in range(removals.shape[1]):
            x = -math.expm1(-e * math.log(end)) / e
            if by_mortality:
                f = min(removals[row, year], MAX_F)
                end, mean = _year(end, x, r, e, f)
            else:
                f, end, mean = _mortality(end, x, r, e, removals[row, year] / k)
            out[0, row, year] = end * k
            out[1, row, year] = mean * k
            out[2, row, year] = f
    return out


def fish(
    r: Array, k: Array, shape: Array, biomass: Array, removals: Array, by_mortality: bool = False
) -> Array:
    """Fish stocks from `biomass`, (stock,), through `removals`: (stock, year) or (year,).

    They may share one `r`, `k` and `shape`. Removals are catches, or with `by_mortality` yearly fishing
    mortalities. Returns (3, stock, year): the biomass at the end of each year, its mean over the year, and F.
    The catch taken is F times the mean.
    """
    stocks = np.empty((4, len(biomass)))
    for row, values in enumerate((r, k, shape, biomass)):
        stocks[row] = values
    return _paths(stocks, np.full((len(biomass), removals.shape[-1]), removals, dtype=float), by_mortality)


def peak(shape: Array) -> Array:
    """Bmsy / K, which is shape^(-1 / (shape - 1)). Fmsy is r / shape."""
    e = np.where(np.abs(shape - 1) > _TINY, shape - 1, _TINY)
    return np.exp(-np.log1p(e) / e)


def curve(msy: Array, f_msy: Array, shape: Array) -> Quantities:
    """Everything about a Pella-Tomlinson curve."""
    b_msy = msy / f_msy
    k = b_msy / peak(shape)
    return {"msy": msy, "b_msy": b_msy, "f_msy": f_msy, "k": k, "r": f_msy * shape, "shape": shape}


def with_ratios(stock: Quantities) -> Quantities:
    """Add B/Bmsy and F/Fmsy, unless the stock has its own, and put the headlines first."""
    b_bmsy = stock["biomass"] / stock["b_msy"][:, None]
    f_fmsy = stock["f"] / stock["f_msy"][:, None]
    return {"msy": stock["msy"], "b_bmsy": b_bmsy, "f_fmsy": f_fmsy} | stock


def surplus(biomass: Array, r: float, k: float, shape: float) -> Array:
    """Production a year at each positive biomass."""
    e = shape - 1 if abs(shape - 1) > _TINY else _TINY
    return -r * biomass * np.expm1(e * np.log(biomass / k)) / e
