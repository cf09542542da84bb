"""The settings that several rules have, each with its own default."""

from mselib.controls import control
from mselib.loop.rule import PerStock


def threshold(default: float) -> float:
    help = "The status below which fishing is reduced"
    return control(default, 0, 2, help, label="Threshold", unit="% of unfished", slider=(0.2, 0.9, 0.01))


def closure(default: float) -> float:
    help = "The status at or below which fishing stops"
    return control(default, 0, 2, help, label="Closure level", unit="% of unfished", slider=(0, 0.2, 0.01))


def change(default: float, help: str = "How far a catch limit may move from the last one") -> float:
    return control(default, 0, 100, help, label="Largest change", unit="%", slider=(0.05, 1, 0.05))


def maximum(default: float, lowest: float = 300_000) -> PerStock:
    help = "The largest catch limit, in tonnes a year"
    slider = (lowest, 1_500_000, 25_000)
    return control(default, 0, 1e12, help, label="Largest catch limit", unit="kt", slider=slider)


def first_year(default: int) -> int:
    return control(default, 0, 9999, "Earlier data are left out of the fits", label="First year of data")
