"""Study files: an operating model, scenarios and procedures, named in TOML (docs/studies.md).

A study holds only settings. Reading one never runs code.
"""

import difflib
import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mselib
from mselib.checks import MAX_PROCEDURES, MAX_REPLICATES, MAX_SEED, InputError, known, label, whole
from mselib.files import toml
from mselib.files.shipped import DATA
from mselib.loop.contracts import Future, OperatingModel
from mselib.loop.evaluation import MAX_PROJECTIONS, check_request, evaluate
from mselib.loop.results import Results
from mselib.loop.rule import Rule
from mselib.loop.statistics import Window, window_steps
from mselib.loop.sweeps import grid, sweep

FORMAT_VERSION = 1
MAX_SCENARIOS = 200
BASE_CASE = "Base case"  # what tables call the study under no scenario
_FISHERIES = ("skipjack", "bigeye", "atlantic", "custom")
_HEAD = ("format", "title", "seed", "replicates", "window", "trajectories")
_TABLES = ("model", "future", "procedures", "grids", "sweeps", "scenarios")
_PATHS = ("data", "catches", "calibration")  # the keys of [model] that name a file or a folder
_RULES = [
    name for name, module in mselib._NAMES.items() if module.startswith("procedures.") and name[0].isupper()
]
Settings = Mapping[str, Any]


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
    _cases: Mapping[str | None, Settings]  # the tables `model` and `future` of each scenario, and of none

    def model(
        self, scenario: str | None = None, *, replicates: int | None = None, seed: int | None = None
    ) -> OperatingModel:
        """The operating model, under one of the scenarios or under none."""
        case = self._cases[None if scenario is None else known("scenario", scenario, self.scenarios)]
        replicates, seed = self._sample(replicates, seed)
        settings = {**case["model"], "replicates": replicates, "seed": seed}
        with _place(self._source), _place(_case_name(scenario)):
            return _conditioner(settings.pop("fishery"))(**settings).under(**case["future"])

    def run(
        self,
        scenario: str | None = None,
        *,
        replicates: int | None = None,
        seed: int | None = None,
        **how: Any,
    ) -> Results:
        """Evaluate the procedures. `how` takes the `workers`, `executor` and `checkpoint` of `evaluate`."""
        replicates, seed = self._sample(replicates, seed)
        whole("procedures × replicates", len(self.procedures) * replicates, 1, MAX_PROJECTIONS)
        model = self.model(scenario, replicates=replicates, seed=seed)
        what: dict[str, Any] = {"window": self.window, "trajectories": self.trajectories}
        return evaluate(model, self.procedures, seed=seed, **what | how)

    def check(self, *, replicates: int | None = None, seed: int | None = None) -> None:
        """Make one replicate of every operating model, so that a mistake shows before any long work."""
        replicates, seed = self._sample(replicates, seed)
        size = len(self._cases) * len(self.procedures) * replicates
        with _place(self._source):
            whole("procedures × replicates × (scenarios + 1)", size, 1, MAX_PROJECTIONS)
        different = {repr(case["model"]): name for name, case in reversed([*self._cases.items()])}
        for name in (name for name in self._cases if name in different.values()):
            model = replace(self.model(name, replicates=1, seed=seed), replicates=replicates)
            with _place(self._source if name is None else f"{self._source}: {_case_name(name)}"):
                window_steps(model.years, model.steps_per_year, self.window)
                check_request(model, self.procedures, self.trajectories)

    def _sample(self, replicates: int | None, seed: int | None) -> tuple[int, int]:
        return (
            self.replicates if replicates is None else whole("replicates", replicates, 1, MAX_REPLICATES),
            self.seed if seed is None else whole("seed", seed, 0, MAX_SEED),
        )

    def __repr__(self) -> str:
        return f"<{self.title}: {len(self.procedures):,} procedure(s), {len(self.scenarios)} scenario(s)>"


def read_study(study: str | Path) -> Study:
    """Read a built-in study by its name, or a TOML file."""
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
    cases: dict[str | None, Settings] = {None: _case(base, path.parent)}
    scenarios = dict(_table("[scenarios]", given.get("scenarios", {})))
    whole("The number of scenarios", len(scenarios), 0, MAX_SCENARIOS)
    for name, changes in scenarios.items():
        if label("A scenario's name", name) == BASE_CASE:
            raise InputError(f"{BASE_CASE!r} names the study under no scenario. Choose another name.")
        with _place(_case_name(name)):
            _table("a scenario", changes, ("about", "model", "future"))
            cases[name] = _case(_merged(base, changes), path.parent)
            scenarios[name] = str(changes.get("about", ""))
    usual = inspect.signature(_conditioner(base["model"]["fishery"])).parameters["replicates"].default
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


def _conditioner(fishery: str) -> Callable[..., OperatingModel]:
    return getattr(mselib, fishery).condition


def _case(case: Settings, folder: Path) -> Settings:
    model = dict(_table("[model]", case["model"]))
    accepted = inspect.signature(_conditioner(_chosen("[model]", model, "fishery", _FISHERIES))).parameters
    # A fishery that takes any keyword checks them itself.
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values())
    _table(
        "[model]", model, None if takes_any else ["fishery", *(key for key in accepted if key not in _HEAD)]
    )
    for key in model.keys() & _PATHS:
        if not isinstance(model[key], str) or min(model[key], default="") < " ":
            raise InputError(f"{key} must be a path, written with / and not \\, not {model[key]!r:.80}")
        # From the study file, wherever the program was started and on whichever system it was written.
        model[key] = str(folder / os.path.expanduser(model[key].replace("\\", "/")))
    future = _table("[future]", case["future"], Future.control_names())
    Future.of(future)
    return {"model": model, "future": future}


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
    kind = getattr(mselib, _chosen("it", settings, "rule", _RULES))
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
def _place(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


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
    if isinstance(base, Mapping) and isinstance(changes, Mapping):
        return {**base, **{key: _merged(base.get(key), value) for key, value in changes.items()}}
    return changes
