"""What a user says about a stock. A `Range` is one number, or the lowest and highest of those to draw."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

from mselib.checks import MAX_YEARS, InputError, blaming, label, whole
from mselib.controls import Controls, control
from mselib.files.headings import column_name
from mselib.fisheries.aged.settings import Management

Range = float | tuple[float, ...]

MAX_AGE = 150
MAX_FLEETS = 30


@dataclass(frozen=True)
class Ranged(Controls):
    """Controls whose lists are ranges, but for the schedules, whose names end in by_age."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value in self.values().items():
            if not isinstance(value, list):
                continue
            label = f"{type(self).__name__} {name}"
            if name.endswith("by_age"):
                if len(value) > MAX_AGE + 1 or not any(value):
                    raise InputError(f"{label} must list at most {MAX_AGE + 1} values from age 0, not all 0")
            elif len(value) != 2 or value[0] > value[1]:
                raise InputError(f"{label} must be a range, [lowest, highest], not {value!r:.60}")

    def ranges(self) -> dict[str, tuple[float, float]]:
        """The ends of each field that may be a range and has a value."""
        names = [spec.name for spec in fields(self) if spec.type in (Range, Range | None)]
        values = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        return {name: value if isinstance(value, tuple) else (value, value) for name, value in values.items()}


@dataclass(frozen=True)
class LifeHistory(Ranged):
    """The fish. Ages are in years. What is None follows from natural mortality (M), or from the catches.

    A pair of numbers is a range from which each replicate draws evenly.

    Examples
    --------
    >>> mse.custom.LifeHistory(natural_mortality=(0.25, 0.35), maturity_age=4)
    """

    natural_mortality: Range | None = control(
        None,
        0.01,
        4,
        "M, a year; a fit can supply it",
        label="Natural mortality",
        unit="a year",
        slider=(0.05, 1.5, 0.05),
    )
    growth_rate: Range | None = control(
        None,
        0.005,
        10,
        "Von Bertalanffy's K, a year; by default M / 1.5",
        label="Growth rate",
        unit="a year",
        slider=(0.05, 1.5, 0.05),
    )
    age_at_zero_length: Range = control(0.0, -20, 0.9, "Von Bertalanffy's t0")
    weight_exponent: Range = control(3.0, 1, 4, "Weight is proportional to length to this power")
    maturity_age: Range | None = control(
        None,
        0,
        MAX_AGE,
        "When half are mature; by default 1.65 / M",
        label="Age at maturity",
        unit="years",
        slider=(1, 20, 0.5),
    )
    maturity_width: Range | None = control(None, 0.05, 50, "Years from 50% to 95% mature; by default 0.4 / M")
    steepness: Range | None = control(
        None,
        0.21,
        1,
        "Of Beverton and Holt's curve; by default 0.6-0.9",
        label="Steepness",
        slider=(0.3, 0.95, 0.05),
    )
    recruitment_sd: Range = control(
        (0.3, 0.6),
        0,
        2,
        "The sd of the log of recruitment",
        label="Recruitment variability",
        slider=(0, 1, 0.05),
    )
    recruitment_autocorrelation: Range = control(0.0, 0, 0.95, "Between one year's recruitment and the next")
    spawners_unfished: Range | None = control(None, 1e-3, 1e12, "In t; by default 1-100 × the largest catch")
    initial_status: Range | None = control(
        None,
        0.01,
        1,
        "B/B0 when the catches begin; by default 1",
        label="Status at the start",
        unit="% of unfished",
        slider=(0.2, 1, 0.05),
    )
    mortality_by_age: tuple[float, ...] | None = control(None, 0.01, 5, "Multiples of M; the last holds on")
    weight_by_age: tuple[float, ...] | None = control(None, 0, 1e9, "In any unit, in place of the curve")
    maturity_by_age: tuple[float, ...] | None = control(None, 0, 1, "In place of the curve")
    oldest_age: int | None = control(None, 2, MAX_AGE, "The plus group; by default the age that 1% reach")
    seasons: int = control(1, 1, 12, "Age classes a year, for a short-lived fish")

    def __post_init__(self) -> None:
        super().__post_init__()
        _one_or_other(self, "weight_by_age", "growth_rate")
        _one_or_other(self, "maturity_by_age", "maturity_age", "maturity_width")
        for name in ("weight_by_age", "maturity_by_age"):
            if (schedule := getattr(self, name)) and not schedule[-1]:
                raise InputError(f"LifeHistory {name} must not end in 0: its last value holds for older fish")


@dataclass(frozen=True)
class Fleet(Ranged):
    """Which ages a fleet catches. By default, those that are mature.

    Examples
    --------
    >>> mse.custom.Fleet(age_50=(1.5, 2.5), decline_age=6, share=0.2)
    """

    age_50: Range | None = control(
        None,
        0,
        MAX_AGE,
        "The age at which selectivity has risen to half",
        label="Age when half are caught",
        unit="years",
        slider=(0, 15, 0.5),
    )
    width: Range | None = control(None, 0.05, 50, "Years from 50% to 95%; by default as for maturity")
    decline_age: Range | None = control(
        None,
        0,
        MAX_AGE,
        "For a dome, the age when it has fallen to half",
        label="Age of decline",
        unit="years",
        slider=(1, 30, 0.5),
    )
    by_age: tuple[float, ...] | None = control(None, 0, 1, "In place of the curve; the last value holds on")
    share: float | None = control(None, 0, 1e12, "Its weight in sharing the catch that has no column")

    def __post_init__(self) -> None:
        super().__post_init__()
        _one_or_other(self, "by_age", "age_50", "width", "decline_age")


def _one_or_other(settings: Controls, schedule: str, *curve: str) -> None:
    for name in curve:
        if getattr(settings, schedule) is not None and getattr(settings, name) is not None:
            raise InputError(f"{type(settings).__name__} has both {schedule} and {name}. Keep one.")


@dataclass(frozen=True)
class Criteria(Ranged):
    """What a plausible stock looks like, beyond having yielded the catches.

    Examples
    --------
    >>> mse.custom.Criteria(status=(0.2, 0.6), largest_f=2)
    """

    status: tuple[float, ...] | None = control(None, 0, 10, "The range of B/B0 after the last catch")
    b_bmsy: tuple[float, ...] | None = control(None, 0, 100, "The range of B/Bmsy after the last catch")
    recent_f: tuple[float, ...] | None = control(None, 0, 5, "The range of recent fishing mortality, a year")
    msy: tuple[float, ...] | None = control(None, 0, 1e12, "The range of MSY, in tonnes a year")
    largest_f: float = control(
        3.0,
        0.001,
        5,
        "No year's fishing mortality was above this",
        label="Largest F",
        unit="a year",
        slider=(0.2, 5, 0.1),
    )


@dataclass(frozen=True)
class Setup(Ranged, Management):
    """The method, the projection and its errors. Each sd is that of a logarithm."""

    conditioning: str = control(
        "auto",
        choices=("auto", "criteria", "index", "fit"),
        help="By default on a fit if one is given, else on the index if there is one, else on the criteria",
    )
    catch_unit: str = control("auto", choices=("auto", "kg", "t", "kt"), help="By default as headed, or t")
    years: int = control(20, 1, MAX_YEARS, "The years to project")
    hyperstability: Range = control(1.0, 0.1, 3, "Indices follow biomass to this power")
    index_sd: Range | None = control(None, 0.01, 2, "By default each index's own")
    index_autocorrelation: Range | None = control(None, 0, 0.95, "Of its errors; by default each index's own")
    catch_sd: Range = control(0.0, 0, 2, "The error in following a catch limit")
    f_sd: Range = control(0.1, 0, 2, "The error in following advice on effort or F")
    trials: int | None = control(None, 100, 10**6, "Stocks to hold against the index; by default 50,000")


def fleets_of(given: Mapping[str, Fleet | Mapping[str, object]] | None) -> dict[str, Fleet]:
    """Fleets by name. With none given, one fleet takes the whole catch."""
    if given is None:
        return {"all": Fleet()}
    if not isinstance(given, Mapping):
        raise InputError(f"fleets must be a table with a table of settings for each fleet, not {given!r:.60}")
    whole("The number of fleets", len(given), 1, MAX_FLEETS)
    fleets: dict[str, Fleet] = {}
    for name, settings in given.items():
        if not column_name(label("A fleet's name", name)) or column_name(name) in map(column_name, fleets):
            raise InputError(f"A fleet's name needs letters or digits unlike the other fleets', not {name!r}")
        with blaming(f"In the fleet {name!r}"):
            fleets[name] = Fleet.of(settings)
    return fleets
