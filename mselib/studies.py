"""Study files: an operating model, scenarios and procedures, named in TOML (docs/studies.md).

A study holds only settings. Reading one never runs code.
"""

import inspect
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mselib
from mselib.checks import MAX_PROCEDURES, MAX_REPLICATES, MAX_SEED, InputError, known, whole
from mselib.files.cells import decode
from mselib.files.shipped import DATA
from mselib.loop.contracts import Future, OperatingModel
from mselib.loop.evaluation import evaluate
from mselib.loop.results import Results
from mselib.loop.rule import Rule
from mselib.loop.statistics import Window
from mselib.loop.sweeps import grid, sweep

FORMAT_VERSION = 1
_MAX_BYTES, _MAX_SCENARIOS = 5_000_000, 200
_FISHERIES = ("skipjack", "bigeye", "atlantic", "custom")
_KEYS = [
    "format",
    "title",
    "seed",
    "replicates",
    "window",
    "trajectories",
    "model",
    "future",
    "procedures",
    "grids",
    "sweeps",
    "scenarios",
]
_RULES = [name for name, module in mselib._NAMES.items() if module.startswith("procedures.")]
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
Settings = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Study:
    """A study, as `read_study` gives it."""

    title: str
    seed: int
    replicates: int | None  # None is the fishery's own default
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
        settings = {**case["model"], "seed": self.seed if seed is None else whole("seed", seed, 0, MAX_SEED)}
        if (count := self.replicates if replicates is None else replicates) is not None:
            settings["replicates"] = whole("replicates", count, 1, MAX_REPLICATES)
        try:
            return _conditioner(settings.pop("fishery"))(**settings).under(**case["future"])
        except InputError as error:
            place = "[model]" if scenario is None else f"scenario {scenario!r}"
            raise InputError(f"{self._source}, {place}: {error}") from error

    def run(
        self,
        scenario: str | None = None,
        *,
        replicates: int | None = None,
        seed: int | None = None,
        **how: Any,
    ) -> Results:
        """Evaluate the procedures. `how` takes the `workers`, `executor` and `checkpoint` of `evaluate`."""
        model = self.model(scenario, replicates=replicates, seed=seed)
        what = {"window": self.window, "trajectories": self.trajectories}
        return evaluate(model, self.procedures, seed=self.seed if seed is None else seed, **what | how)


def built_in_studies() -> list[str]:
    return sorted(path.stem for path in (DATA / "studies").glob("*.toml"))


def read_study(study: str | Path) -> Study:
    """Read a built-in study by its name, or a TOML file."""
    path = Path(study).expanduser()
    if study in built_in_studies():
        path = DATA / "studies" / f"{study}.toml"
    elif not path.is_file():
        if not path.suffix:
            known("study", str(study), built_in_studies())
        raise InputError(f"There is no study file {study}")
    try:
        whole("Its size in bytes", path.stat().st_size, 1, _MAX_BYTES)
        return _study(tomllib.loads(decode(path.read_bytes()).replace("\r\n", "\n")), path, str(study))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{study} is not valid TOML: {error}") from error
    except (InputError, OSError) as error:
        raise InputError(f"{study}: {error}") from error


def _study(given: Settings, path: Path, source: str) -> Study:
    if whole("format", given.get("format", FORMAT_VERSION), 1) > FORMAT_VERSION:
        raise InputError(f"this mselib reads studies up to format {FORMAT_VERSION}. Install a newer one.")
    _table("the study", given, _KEYS)
    scenarios = _table("[scenarios]", given.get("scenarios", {}))
    whole("The number of scenarios", len(scenarios), 0, _MAX_SCENARIOS)
    base = {part: _table(f"[{part}]", given.get(part, {})) for part in ("model", "future")}
    cases: dict[str | None, Settings] = {None: _case(base, path.parent)}
    for name, changes in scenarios.items():
        changes = _table(f"scenario {name!r}", changes, ("about", "model", "future"))
        cases[name] = _within(f"scenario {name!r}", _case, _merged(base, changes), path.parent)
    replicates = given.get("replicates")
    return Study(
        title=str(given.get("title", path.stem)),
        seed=whole("seed", given.get("seed", 1), 0, MAX_SEED),
        replicates=None if replicates is None else whole("replicates", replicates, 1, MAX_REPLICATES),
        window=given.get("window"),
        trajectories=given.get("trajectories", False),
        procedures=_procedures(given),
        scenarios={name: str(changes.get("about", "")) for name, changes in scenarios.items()},
        _source=source,
        _cases=cases,
    )


def _conditioner(fishery: object) -> Callable[..., OperatingModel]:
    return getattr(mselib, known("fishery", fishery, _FISHERIES)).condition


def _case(case: Settings, folder: Path) -> Settings:
    model, future = _table("[model]", case["model"]), _table("[future]", case["future"])
    if "fishery" not in model:
        raise InputError(f"[model] needs a fishery, one of: {', '.join(_FISHERIES)}")
    accepted = inspect.signature(_conditioner(model["fishery"])).parameters
    keys = ["fishery", *accepted]
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        keys += model  # the fishery checks them itself
    _table("[model]", model, [key for key in keys if key not in ("replicates", "seed")])
    Future.of(future)
    return {"model": _with_paths(model, folder), "future": future}


def _procedures(given: Settings) -> dict[str, Rule]:
    procedures = {
        name: _within(f"procedure {name!r}", _rule, settings)
        for name, settings in _table("[procedures]", given.get("procedures", {})).items()
    }
    for key, vary in (("grids", grid), ("sweeps", sweep)):
        families = given.get(key, [])
        for place, settings in enumerate(families if isinstance(families, list) else [families], 1):
            for name, rule in _within(f"[[{key}]] number {place}", _family, settings, vary).items():
                if procedures.setdefault(name, rule) != rule:
                    raise InputError(
                        f"two different procedures are named {name!r}. Give a {key[:-1]} a name."
                    )
            whole("The number of procedures", len(procedures), 1, MAX_PROCEDURES)
    if not procedures:
        raise InputError('it names no procedures. Add one, such as [procedures.Mine] with rule = "BRule"')
    return procedures


def _rule(settings: object) -> Rule:
    controls = dict(_table("it", settings))
    if "rule" not in controls:
        raise InputError(f"it needs a rule, one of: {', '.join(_RULES)}")
    return getattr(mselib, known("rule", controls.pop("rule"), _RULES)).of(controls)


def _family(settings: object, vary: Callable[..., dict[str, Rule]]) -> dict[str, Rule]:
    fixed = dict(_table("it", settings))
    label = fixed.pop("name", None)
    varied = {
        name: fixed.pop(name) for name in list(fixed) if name != "rule" and isinstance(fixed[name], list)
    }
    rule = _rule(fixed)
    kind = type(rule).__name__
    return {f"{label or kind}{name.removeprefix(kind)}": one for name, one in vary(rule, **varied).items()}


def _within(place: str, read: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except InputError as error:
        raise InputError(f"in {place}: {error}") from error


def _table(name: str, value: object, keys: Iterable[str] | None = None) -> Settings:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a table of keys and values, not {value!r:.60}")
    for key in value if keys is not None else ():
        known(f"key of {name}", key, keys or ())
    return value


def _merged(base: Any, changes: Any) -> Any:
    if isinstance(base, Mapping) and isinstance(changes, Mapping):
        return {**base, **{key: _merged(base.get(key), value) for key, value in changes.items()}}
    return changes


def _with_paths(value: Any, folder: Path) -> Any:
    """Tables are found relative to the study file, wherever the program was started."""
    if isinstance(value, Mapping):
        return {key: _with_paths(item, folder) for key, item in value.items()}
    if isinstance(value, str) and value.lower().endswith(_TABLE_SUFFIXES):
        return str(folder / Path(value).expanduser())
    return value
