"""Study files: an operating model, scenarios and procedures, named in TOML (docs/studies.md).

A study holds only settings. Reading one never runs code.
"""

import difflib
import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mselib
from mselib.checks import (
    MAX_MODELS,
    MAX_PROCEDURES,
    MAX_REPLICATES,
    MAX_SEED,
    InputError,
    known,
    label,
    whole,
)
from mselib.files import toml
from mselib.files.shipped import DATA
from mselib.loop.evaluation import MAX_PROJECTIONS, check_request, evaluate
from mselib.loop.future import LEVELS, Future
from mselib.loop.reference_set import Model, ReferenceSet
from mselib.loop.results import Results
from mselib.loop.rule import Rule
from mselib.loop.statistics import Window, window_steps
from mselib.loop.sweeps import grid, sweep

FORMAT_VERSION = 1
MAX_SCENARIOS = 200
BASE_CASE = "Base case"  # what tables call the study under no scenario
_FISHERIES = ("skipjack", "bigeye", "atlantic", "custom", "synthesis")
_HEAD = ("format", "title", "seed", "replicates", "window", "trajectories")
_TABLES = ("model", "future", "models", "procedures", "grids", "sweeps", "scenarios")
_PATHS = ("data", "catches", "calibration", "path")  # the keys of [model] that name files or folders
RULES = [
    name for name, module in mselib._NAMES.items() if module.startswith("procedures.") and name[0].isupper()
]
Settings = Mapping[str, Any]
# The tables `model`, `future`, `weight` and `factors` of each model of a reference set, or of one under "".
Case = Mapping[str, Settings]


@dataclass(frozen=True, kw_only=True, repr=False)
class Study:
    """A study, as `read_study` gives it."""

    title: str
    seed: int
    replicates: int
    window: Window | None
    trajectories: bool | int
    procedures: Mapping[str, Rule]
    scenarios: Mapping[str, str]  # each one's name and description
    _source: str
    _cases: Mapping[str | None, Case]  # that of each scenario, and of none

    def model(
        self, scenario: str | None = None, *, replicates: int | None = None, seed: int | None = None
    ) -> Model:
        """Condition the study's operating model, or its reference set.

        Parameters
        ----------
        scenario
            Its name. By default none.
        replicates, seed
            In place of the study's. In a reference set, each model has so many replicates.

        Returns
        -------
        A model for `evaluate`.

        Examples
        --------
        >>> mse.read_study("bigeye").model(replicates=6)
        """
        return self._model(scenario, *self._sample(replicates, seed), {})

    def run(
        self,
        scenario: str | None = None,
        *,
        replicates: int | None = None,
        seed: int | None = None,
        **how: Any,
    ) -> Results:
        """Evaluate the procedures.

        Parameters
        ----------
        scenario, replicates, seed
            As for `model`.
        **how
            Keywords of `evaluate`, such as `workers`, `checkpoint` or `statistics`.

        Returns
        -------
        `Results`.

        Examples
        --------
        >>> mse.read_study("bigeye").run(replicates=6)
        """
        return self._run(scenario, *self._sample(replicates, seed), {}, how)

    def runs(
        self, *, replicates: int | None = None, seed: int | None = None, **how: Any
    ) -> Iterator[tuple[str | None, Results]]:
        """Evaluate the procedures under no scenario and then under each, conditioning no more than is needed.

        Parameters
        ----------
        replicates, seed, **how
            As for `run`.

        Yields
        ------
        The scenario's name (at first None), and its results.

        Examples
        --------
        >>> by_scenario = dict(mse.read_study("bigeye").runs(replicates=6))
        """
        replicates, seed = self._sample(replicates, seed)
        usual: dict[str, Model] = {}
        yield None, self._run(None, replicates, seed, usual, how)
        for name in self.scenarios:  # a copy, so that only the base case's models stay in memory
            yield name, self._run(name, replicates, seed, dict(usual), how)

    def check(self, *, replicates: int | None = None, seed: int | None = None) -> None:
        """Make one replicate of every operating model, so that a mistake shows before any long work.

        Parameters
        ----------
        replicates, seed
            As for `run`, whose size is checked too.

        Examples
        --------
        >>> mse.read_study("bigeye").check()
        """
        replicates, seed = self._sample(replicates, seed)
        size = sum(map(len, self._cases.values())) * len(self.procedures) * replicates
        with _place(self._source):
            whole("procedures × replicates × (scenarios + 1)", size, 1, MAX_PROJECTIONS)
        made: dict[str, Model] = {}
        for name in self._cases:
            model = self._model(name, 1, seed, made)
            with _place(self._source), _place(name and _case_name(name)):
                window_steps(model.years, model.steps_per_year, self.window)
                check_request(model, self.procedures, self.trajectories, replicates)

    def _sample(self, replicates: int | None, seed: int | None) -> tuple[int, int]:
        return (
            self.replicates if replicates is None else whole("replicates", replicates, 1, MAX_REPLICATES),
            self.seed if seed is None else whole("seed", seed, 0, MAX_SEED),
        )

    def _run(
        self, scenario: str | None, replicates: int, seed: int, made: dict[str, Model], how: Settings
    ) -> Results:
        whole("procedures × replicates", len(self.procedures) * replicates, 1, MAX_PROJECTIONS)
        what: dict[str, Any] = {"window": self.window, "trajectories": self.trajectories, **how}
        return evaluate(self._model(scenario, replicates, seed, made), self.procedures, seed=seed, **what)

    def _model(self, scenario: str | None, replicates: int, seed: int, made: dict[str, Model]) -> Model:
        """`made` holds models that are conditioned already, by their settings, and gains any new ones."""
        case = self._cases[None if scenario is None else known("scenario", scenario, self.scenarios)]
        models: dict[str, Any] = {}
        with _place(self._source), _place(_case_name(scenario)):
            for name, member in case.items():
                key, settings = repr(member["model"]), dict(member["model"])
                with _place(name and f"in model {name!r}"):
                    if key not in made:
                        condition = _conditioner(settings.pop("fishery"))
                        made[key] = condition(**settings, replicates=replicates, seed=seed)
                    models[name] = made[key].under(**member["future"])
            if "" in models:
                return models[""]
            weights, factors = ({name: case[name][key] for name in case} for key in ("weight", "factors"))
            return ReferenceSet(models, weights, factors)

    def __repr__(self) -> str:
        return f"<{self.title}: {len(self.procedures):,} procedure(s), {len(self.scenarios)} scenario(s)>"


def read_study(study: str | Path) -> Study:
    """Read a study: an operating model, procedures, scenarios, a window and a seed. It runs no code.

    Parameters
    ----------
    study
        The name of a built-in one, or the path of a TOML file.

    Returns
    -------
    A study with `title`, `seed`, `replicates`, `window`, `procedures` and `scenarios`, and the methods
    `model`, `run`, `runs` and `check`.

    Examples
    --------
    >>> mse.read_study("skipjack").procedures
    """
    text = study_text(study)
    with _place(str(study)):
        return _study(toml.parse(text), _path(study), str(study))


def study_text(study: str | Path) -> str:
    """The file of a study as it is written, comments and all."""
    path = _path(study)
    with _place(str(study)):
        text = toml.read_text(path)
    # A copy of a built-in study must still find the built-in data.
    return text.replace('"../', f'"{DATA.as_posix()}/') if study in built_in_studies() else text


def built_in_studies() -> list[str]:
    return sorted(path.stem for path in (DATA / "studies").glob("*.toml"))


def _path(study: str | Path) -> Path:
    if not isinstance(study, str | Path):
        raise InputError(f"Expected the name of a study or the path of a TOML file, not {study!r:.60}")
    if study in built_in_studies():
        return DATA / "studies" / f"{study}.toml"
    path = Path(os.path.expanduser(study))
    if os.path.isfile(path):
        return path.absolute()
    for ending in (".toml", ".txt"):  # Windows hides endings, and Notepad adds its own
        if os.path.isfile(f"{path}{ending}"):
            raise InputError(f"There is no study file {study}. Did you mean {study}{ending}?")
    if not path.suffix and len(path.parts) < 2:
        known("study", str(study), built_in_studies())
    raise InputError(f"There is no study file {study}. Built in are: {', '.join(built_in_studies())}")


def _study(given: Settings, path: Path, source: str) -> Study:
    if whole("format", given.get("format", FORMAT_VERSION), 1) > FORMAT_VERSION:
        raise InputError(f"this mselib reads studies up to format {FORMAT_VERSION}. Install a newer one.")
    for key in given:
        if key == "fishery":
            raise InputError("fishery belongs under the heading [model]")
        known("key", key, _HEAD + _TABLES)
    base = {part: _table(f"[{part}]", given.get(part, {})) for part in ("model", "future")}
    models = _table("[models]", given.get("models", {}))
    whole("The number of models", len(models), 0, MAX_MODELS)
    cases: dict[str | None, Case] = {None: _case(base, models, {}, path.parent)}
    scenarios = dict(_table("[scenarios]", given.get("scenarios", {})))
    whole("The number of scenarios", len(scenarios), 0, MAX_SCENARIOS)
    for name, changes in scenarios.items():
        if label("A scenario's name", name) == BASE_CASE:
            raise InputError(f"{BASE_CASE!r} names the study under no scenario. Choose another name.")
        with _place(_case_name(name)):
            _table("a scenario", changes, ("about", "model", "future"))
            cases[name] = _case(base, models, changes, path.parent)
            scenarios[name] = str(changes.get("about", ""))
    fishery = next(iter(cases[None].values()))["model"]["fishery"]
    usual = inspect.signature(_conditioner(fishery)).parameters["replicates"].default
    window = given.get("window")
    return Study(
        title=label("title", given.get("title", path.stem)),
        seed=whole("seed", given.get("seed", 1), 0, MAX_SEED),
        replicates=whole("replicates", given.get("replicates", usual), 1, MAX_REPLICATES),
        window=tuple(window) if isinstance(window, list) else window,
        trajectories=given.get("trajectories", False),
        procedures=_procedures(given),
        scenarios=scenarios,
        _source=source,
        _cases=cases,
    )


def _case_name(scenario: str | None) -> str:
    return "in [model]" if scenario is None else f"in scenario {scenario!r}"


def _conditioner(fishery: str) -> Callable[..., Model]:
    return getattr(mselib, fishery).condition


def _case(base: Settings, models: Settings, scenario: Settings, folder: Path) -> Case:
    """A model's changes are merged into the study's tables, and the scenario's into those."""
    case = {}
    for name, changes in models.items():
        label("A model's name", name)
        with _place(f"in model {name!r}"):
            _table("a model", changes, ("weight", "factors", "model", "future"))
            case[name] = _member(_merged(_merged(base, changes), scenario), folder)
    return case or {"": _member(_merged(base, scenario), folder)}


def _member(case: Settings, folder: Path) -> Settings:
    model = dict(_table("[model]", case["model"]))
    accepted = inspect.signature(_conditioner(_chosen("[model]", model, "fishery", _FISHERIES))).parameters
    # A fishery that takes any keyword checks them itself.
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values())
    _table(
        "[model]", model, None if takes_any else ["fishery", *(key for key in accepted if key not in _HEAD)]
    )
    for key, parameter in accepted.items():
        if (
            parameter.default is parameter.empty
            and parameter.kind is not parameter.VAR_KEYWORD
            and key not in model
        ):
            raise InputError(f"[model] needs a {key} for the fishery {model['fishery']!r}")
    for key in model.keys() & _PATHS:
        if key == "data" and isinstance(model[key], list) and model[key]:
            model[key] = [_file(key, written, folder) for written in model[key]]
        else:
            model[key] = _file(key, model[key], folder)
    future = _table("[future]", case["future"], Future.control_names())
    Future.of(future)
    return {"weight": 1, "factors": {}, **case, "model": model}


def _file(key: str, written: object, folder: Path) -> str:
    """From the study file, wherever the program was started and on whichever system it was written."""
    if not isinstance(written, str) or min(written, default="") < " ":
        raise InputError(f"{key} must be a path, written with / and not \\, not {written!r:.80}")
    return str(folder / os.path.expanduser(written.replace("\\", "/")))


def _procedures(given: Settings) -> dict[str, Rule]:
    procedures = {}
    for name, settings in _table("[procedures]", given.get("procedures", {})).items():
        label("A procedure's name", name)
        with _place(f"in procedure {name!r}"):
            procedures[name] = _rule(_table("a procedure", settings))
    for key, vary in (("grids", grid), ("sweeps", sweep)):
        families = given.get(key, [])
        for place, settings in enumerate(families if isinstance(families, list) else [families], 1):
            with _place(f"in [[{key}]] number {place}"):
                for name, rule in _family(_table(f"a {key[:-1]}", settings), vary).items():
                    if procedures.setdefault(name, rule) != rule:
                        raise InputError(f"another procedure is named {name!r}. Give this {key[:-1]} a name.")
            whole("The number of procedures", len(procedures), 1, MAX_PROCEDURES)
    if not procedures:
        raise InputError('it names no procedures. Add one, such as [procedures.Mine] with rule = "BRule"')
    return procedures


def _rule(settings: Settings) -> Rule:
    if settings and all(isinstance(value, Mapping) for value in settings.values()):
        raise InputError('it has no rule. If its name holds a dot, put it in quotation marks: "CF_0.4"')
    kind = getattr(mselib, _chosen("it", settings, "rule", RULES))
    return kind.of({name: value for name, value in settings.items() if name != "rule"})


def _family(settings: Settings, vary: Callable[..., dict[str, Rule]]) -> dict[str, Rule]:
    lists = {key: value for key, value in settings.items() if isinstance(value, list)}
    varied = {key: values for key, values in lists.items() if key not in ("name", "rule")}
    fixed = {key: value for key, value in settings.items() if key not in (*varied, "name")}
    if vary is grid or len(varied) == 1:  # no member has these defaults, which may not suit what is fixed
        fixed |= {key: values[0] for key, values in varied.items() if values}
    rule = _rule(fixed)
    kind = type(rule).__name__
    stem = label("name", settings.get("name", kind))
    return {stem + name.removeprefix(kind): one for name, one in vary(rule, **varied).items()}


@contextmanager
def _place(place: str | None) -> Iterator[None]:
    """Put the place, if there is one, before the message of a mistake."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from error


def _chosen(name: str, table: Settings, key: str, choices: Sequence[str]) -> str:
    """The value of a key on which the table's other keys depend."""
    if key not in table:
        for given in table:
            if difflib.get_close_matches(given.lower(), [key], cutoff=0.7):
                known("key", given, [key])
        raise InputError(f"{name} needs a {key}, one of: {', '.join(choices)}")
    return known(key, table[key], choices)


def _table(name: str, value: object, keys: Iterable[str] | None = None) -> Settings:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a table of keys and values, not {value!r:.60}")
    for key, item in value.items():
        if key in _HEAD and not isinstance(item, Mapping):
            raise InputError(f"{key} is in {name}. It belongs at the top of the file, before any [heading].")
        if keys is not None:
            known(f"key of {name}", key, keys)
    return value


def _merged(base: Any, changes: Any) -> Any:
    """Tables are merged key by key, except that a level by year is replaced whole."""
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    merged = {key: new if key in LEVELS else _merged(base.get(key), new) for key, new in changes.items()}
    return {**base, **merged}
