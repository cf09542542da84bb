"""The operating model of one Stock Synthesis run."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mselib.arrays import ratio
from mselib.checks import MAX_YEARS, Array, InputError, blaming, counted, listed
from mselib.controls import control
from mselib.fisheries.aged.history import History
from mselib.fisheries.aged.indices import Index, main_first, observed_index, simulated_index
from mselib.fisheries.aged.model import AgedModel
from mselib.fisheries.aged.population import AgedCurve
from mselib.fisheries.aged.settings import Management, hyperstability_control
from mselib.loop.luck import Luck
from mselib.noise import log_sd, lognormal_cv
from mselib.synthesis.assessed import Assessed
from mselib.synthesis.collapse import Collapsed
from mselib.synthesis.comparison import gap_notes, gap_table
from mselib.synthesis.folders import Run
from mselib.synthesis.report import Report

_SIMULATED_INDEX_SD = 0.2
_FEWEST_DEVIATIONS = 10  # to estimate their spread and autocorrelation from
_RECRUITMENT_NOTES = {
    "sigma_r": "Future recruitment varies as the run's input sigma R. Its own deviations may vary less: "
    'compare them in the summary, and choose with recruitment_from="deviations".',
    "deviations": "Future recruitment varies as the run's deviations, which a fit shrinks towards 0.",
}


@dataclass(frozen=True)
class Setup(Management):
    """The settings of `condition`: what to take from an assessment, and the projection's errors.

    Examples
    --------
    >>> mse.synthesis.Setup(recruitment_from="deviations").years
    """

    years: int = control(30, 1, MAX_YEARS, "The years to project", label="Years ahead", slider=(5, 50, 1))
    first_year: int | None = control(
        None, 1, 9000, "The calendar year in whose first quarter a model that counts quarters as years starts"
    )
    quarters: bool = control(
        False, help="The model's years are quarters, though their seasons last 12 months"
    )
    recent_years: int = control(
        1, 1, 20, "The last years, whose fishing goes on", label="Years of recent fishing", slider=(1, 5, 1)
    )
    recruitment_from: str = control(
        "sigma_r",
        choices=("sigma_r", "deviations"),
        help="Future recruitment varies as the run's input sigma R, or as its estimated deviations did",
        label="Recruitment varies as",
    )
    recruitment_sd: float | None = control(None, 0, 3, "The sd of log yearly recruitment, in place of either")
    recruitment_autocorrelation: float | None = control(None, 0, 0.95, "By default that of the deviations")
    starting_error: bool = control(
        True, help="Draw the starting numbers with the error of the run's spawners, where it has a Hessian"
    )
    hyperstability: float = hyperstability_control()
    catch_sd: float = control(0.0, 0, 2, "The sd of the log error in following a catch limit")
    f_sd: float = control(0.1, 0, 2, "The sd of the log error in following advice on effort or F")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SynthesisModel(AgedModel):
    """An operating model that also says how far it is from its assessment."""

    gaps: pd.DataFrame  # as `synthesis.gaps` describes
    inputs: dict[str, float]  # the run's steepness, adult M a year and sigma R: a grid's usual factors
    errors: dict[str, float]  # of recruitment and the starting numbers

    def quantities(self) -> dict[str, Array]:
        own = {name: np.full(self.replicates, value) for name, value in (self.inputs | self.errors).items()}
        return super().quantities() | own


def from_run(run: Run, replicates: int, seed: int, setup: Setup, main_index: str | None) -> SynthesisModel:
    """`synthesis.condition` describes the arguments."""
    report = run.read(setup.first_year, setup.quarters)
    assessed = Assessed(report, _model_years(report, setup))
    notes = [*(f"The run: {note}." for note in report.notes), *assessed.notes]
    if assessed.years[-1] < report.year:
        notes.append(f"The quarters after {assessed.years[-1]} are left out, as only part of a year.")
    first_year = report.calendar.last_whole(report.year) + 1
    with blaming(report.name):
        observed, expected, index_notes = _indices(assessed, main_index)
        collapsed = Collapsed(assessed, setup.recent_years, list(observed))

    history = _history(collapsed, expected)
    curve = AgedCurve(collapsed.population, collapsed.recent_f)
    points = curve.reference_points(setup.target)
    gaps = gap_table(collapsed, history, points)
    errors = _recruitment_errors(assessed, setup)
    errors["starting_cv"] = _starting_cv(report, assessed.years[-1]) if setup.starting_error else 0.0
    notes += [f"Spawners count {assessed.spawners_are}, on the run's own scale.", *index_notes]
    if setup.recruitment_sd is None:
        notes.append(_RECRUITMENT_NOTES[setup.recruitment_from])
    numbers = history.numbers * _starting_errors(errors["starting_cv"], replicates, seed)
    if errors["starting_cv"]:
        notes.append("Starting numbers vary with the error of the run's last spawners. B0 and MSY do not.")
    recent_catch = history.catch[-setup.recent_years :].sum() / setup.recent_years
    adults = assessed.unfished[:, 0] * assessed.fecundity
    mortality = report.calendar.steps * np.average(assessed.natural.sum(axis=1), weights=adults)
    digest = hashlib.sha256(report.content).hexdigest()[:16]
    return SynthesisModel(
        name=run.name,
        replicates=replicates,
        years=range(first_year, first_year + setup.years),
        data_lag=setup.data_lag,
        precision=float(lognormal_cv(setup.assessment_sd)),
        population=collapsed.population,
        history=history._replace(numbers=numbers),
        index=_index(history, collapsed, observed, setup.hyperstability),
        fleets=assessed.fleets,
        recent_f=collapsed.recent_f,
        points=points,
        target_rate=curve.target_rate,
        first_limit=recent_catch if setup.current_limit is None else setup.current_limit,
        recruitment_sd=errors["recruitment_sd"],
        recruitment_autocorrelation=errors["recruitment_autocorrelation"],
        catch_sd=setup.catch_sd,
        f_sd=setup.f_sd,
        gaps=gaps,
        errors=errors,
        inputs={"steepness": assessed.steepness, "M": float(mortality), "sigma_r": assessed.sigma_r},
        notes=(*notes, *gap_notes(gaps)),
        made_with={
            **setup.values(),
            "seed": seed,
            "main_index": next(iter(observed), None),
            "report": f"Stock Synthesis {report.version}, digest {digest}",
        },
    )


def _model_years(report: Report, setup: Setup) -> range:
    """Those of the run's own years that make up whole calendar years."""
    calendar = report.calendar
    if calendar.starts is None:
        raise InputError(
            f"{report.name} counts {calendar.steps} of its years ({calendar.first}-{report.year}) to a "
            f"calendar year. Set first_year to the calendar year that starts with its year {calendar.first}."
        )
    past = range(calendar.starts, calendar.last_whole(report.year) + 1)
    if len(past) <= max(setup.recent_years, setup.data_lag):
        raise InputError(
            f"{report.name} has {counted(len(past), 'year')}. Expected more than recent_years and data_lag."
        )
    return range(calendar.first, calendar.model_years(past[-1]).stop)


def _indices(assessed: Assessed, main: str | None) -> tuple[dict[str, Array], list[Array], list[str]]:
    """Yearly means of the observed values by name, the main index first; those expected; and notes."""
    if not assessed.surveys and main is None:
        return {}, [], [f"The run gives no index, so one is simulated, with sd {_SIMULATED_INDEX_SD}."]
    year_of = assessed.report.calendar.year_of
    past = range(year_of(assessed.years[0]), year_of(assessed.years[-1]) + 1)
    yearly = {
        name: survey.values.groupby(survey.values["yr"].map(year_of)).mean().reindex(past)
        for name, survey in assessed.surveys.items()
    }
    observed = {name: values["obs"].to_numpy() for name, values in yearly.items()}
    unfitted = [name for name, survey in assessed.surveys.items() if not survey.fitted]
    fitted = {name: series for name, series in observed.items() if name not in unfitted}
    notes = []
    if fitted and unfitted:
        notes.append(f"The run gives no weight to {listed(unfitted)}, so they are not main by default.")
        if main is None:
            (main, *others), reasons = main_first(fitted)
            notes.append(reasons[0] if others else f"The main index is {main}, the only one fitted.")
    names, more = main_first(observed, main)
    expected = [yearly[name]["exp"].interpolate(limit_direction="both").to_numpy() for name in names]
    return {name: observed[name] for name in names}, expected, notes + more


def _index(
    history: History, collapsed: Collapsed, observed: dict[str, Array], hyperstability: float
) -> Index:
    if not observed:
        return simulated_index(
            history, collapsed.recent_f.argmax(), _SIMULATED_INDEX_SD, hyperstability=hyperstability
        )
    surveys = np.arange(collapsed.recent_f.size)[-len(observed) :]
    values = np.column_stack(list(observed.values()))[:, None]
    return observed_index(history, surveys, values, names=list(observed), hyperstability=hyperstability)


def _history(collapsed: Collapsed, expected: list[Array]) -> History:
    """The run's own spawners, recruits, catch and expected indices. A fleet's F is its peak over the ages."""
    assessed = collapsed.assessed
    steps = assessed.report.calendar.steps

    def yearly(values: Array) -> Array:
        return values.reshape(-1, steps, *values.shape[1:]).sum(axis=1)

    females = assessed.numbers * assessed.female
    shares = ratio(females, females.sum(axis=-1, keepdims=True))
    mortality = yearly(np.einsum("yfasm,yasm->yfa", assessed.fishing, shares)).max(axis=-1).clip(1e-12)
    vulnerable = np.column_stack([yearly(assessed.catch) / mortality, *expected])
    series = assessed.recruitment.loc[assessed.years]
    return History(
        spawners=series["spawnbio"].to_numpy(float)[::steps, None, None],
        fishing_mortality=np.pad(mortality, ((0, 0), (0, len(expected))))[:, None, :, None],
        vulnerable=vulnerable[:, None, :, None],
        recruits=1000 * yearly(series["pred_recr"].to_numpy(float))[:, None, None],
        numbers=collapsed.numbers(len(assessed.years) - 1),
    )


def _recruitment_errors(assessed: Assessed, setup: Setup) -> dict[str, float]:
    """The sd and autocorrelation of the logarithm of yearly recruitment, and the sd of past deviations."""
    steps = assessed.report.calendar.steps
    series = assessed.recruitment.loc[assessed.years]
    yearly = series[["pred_recr", "exp_recr"]].to_numpy(float).reshape(-1, steps, 2).sum(axis=1)
    estimated = series["dev"].notna() & (series["era"] == "Main")
    deviations = np.log(yearly[:, 0] / yearly[:, 1])[estimated.to_numpy().reshape(-1, steps).all(axis=1)]
    # Independent quarters average out over a year.
    spreads = {"sigma_r": log_sd(lognormal_cv(assessed.sigma_r) / np.sqrt(steps))}
    autocorrelation = 0.0
    if len(deviations) >= _FEWEST_DEVIATIONS and deviations.std() > 1e-4:
        spreads["deviations"] = deviations.std(ddof=1)
        centred = deviations - deviations.mean()
        autocorrelation = np.clip(centred[1:] @ centred[:-1] / (centred @ centred), 0, 0.9)
    sd = spreads.get(setup.recruitment_from) if setup.recruitment_sd is None else setup.recruitment_sd
    if sd is None:
        raise InputError(
            f"The run estimates fewer than {_FEWEST_DEVIATIONS} years of recruitment deviations. "
            "Leave recruitment_from at sigma_r, or set recruitment_sd."
        )
    if setup.recruitment_autocorrelation is not None:
        autocorrelation = setup.recruitment_autocorrelation
    return {
        "past_deviations_sd": float(spreads.get("deviations", np.nan)),
        "recruitment_sd": float(sd),
        "recruitment_autocorrelation": float(autocorrelation),
    }


def _starting_cv(report: Report, last: int) -> float:
    """That of the spawners after the last year, or else in it. 0 for a run without a Hessian."""
    for label in (f"ssb_{last + 1}", f"ssb_{last}"):
        if report.values.get(label, 0) > 0 and report.errors[label] > 0:
            return report.errors[label] / report.values[label]
    return 0.0


def _starting_errors(cv: float, replicates: int, seed: int) -> Array:
    """The first replicate has none, and the rest come in opposite pairs, so their median is the estimate."""
    draws = Luck(seed, range(replicates // 2)).normal("starting numbers")
    paired = np.r_[0, np.column_stack([draws, -draws]).ravel()]
    return np.exp(log_sd(cv) * paired[:replicates])
