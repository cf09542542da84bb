"""Reading and checking a study file."""

import difflib
import inspect
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import mselib
from mselib.checks import MAX_MODELS, MAX_PROCEDURES, InputError, blaming, known, label, whole
from mselib.files import toml
from mselib.files.shipped import DATA
from mselib.loop.future import LEVELS, Future
from mselib.loop.rule import Rule
from mselib.loop.sweeps import grid, sweep
from mselib.studies.study import BASE_CASE, Case, Settings, Study, case_name, conditioner

FORMAT_VERSION = 1
MAX_SCENARIOS = 200
_FISHERIES = ("skipjack", "bigeye", "atlantic", "custom", "synthesis")
_HEAD = ("format", "title", "seed", "replicates", "window", "trajectories")
_TABLES = ("model", "future", "models", "procedures", "grids", "sweeps", "scenarios")
_PATHS = ("data", "catches", "calibration", "path")  # the keys of [model] that name files or folders
RULES = [
    name
    for module, names in mselib._NAMES_BY_MODULE.items()
    for name in names.split()
    if module.startswith("procedures.") and name[0].isupper()
]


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
    with blaming(str(study)):
        return _study(toml.parse(text), _path(study), str(study))


def study_text(study: str | Path) -> str:
    """The file of a study as it is written, comments and all."""
    path = _path(study)
    with blaming(str(study)):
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
    scenarios = _table("[scenarios]", given.get("scenarios", {}))
    whole("The number of scenarios", len(scenarios), 0, MAX_SCENARIOS)
    for name, changes in scenarios.items():
        if label("A scenario's name", name) == BASE_CASE:
            raise InputError(f"{BASE_CASE!r} names the study under no scenario. Choose another name.")
        with blaming(case_name(name)):
            _table("a scenario", changes, ("about", "model", "future"))
            cases[name] = _case(base, models, changes, path.parent)
    fishery = next(iter(cases[None].values()))["model"]["fishery"]
    usual = inspect.signature(conditioner(fishery)).parameters["replicates"].default
    window = given.get("window")
    return Study(
        title=label("title", given.get("title", path.stem)),
        seed=given.get("seed", 1),
        replicates=given.get("replicates", usual),
        window=tuple(window) if isinstance(window, list) else window,
        trajectories=given.get("trajectories", False),
        procedures=_procedures(given),
        scenarios={name: str(changes.get("about", "")) for name, changes in scenarios.items()},
        _source=source,
        _cases=cases,
    )


def _case(base: Settings, models: Settings, scenario: Settings, folder: Path) -> Case:
    """A model's changes are merged into the study's tables, and the scenario's into those."""
    case = {}
    for name, changes in models.items():
        label("A model's name", name)
        with blaming(f"in model {name!r}"):
            _table("a model", changes, ("weight", "factors", "model", "future"))
            case[name] = _member(_merged(_merged(base, changes), scenario), folder)
    return case or {"": _member(_merged(base, scenario), folder)}


def _member(case: Settings, folder: Path) -> Settings:
    """One model's tables, checked as far as they can be before it is conditioned, with whole paths."""
    model = dict(_table("[model]", case["model"]))
    fishery = _chosen("[model]", model, "fishery", _FISHERIES)
    keywords = inspect.signature(conditioner(fishery)).parameters
    named = {key: one for key, one in keywords.items() if one.kind is not one.VAR_KEYWORD}
    if len(named) == len(keywords):  # a fishery that takes any keyword checks them itself
        _table("[model]", model, ["fishery", *(key for key in named if key not in _HEAD)])
    for key, keyword in named.items():
        if keyword.default is keyword.empty and key not in model:
            raise InputError(f"[model] needs a {key} for the fishery {fishery!r}")
    for key in model.keys() & _PATHS:
        if key == "data" and isinstance(model[key], list) and model[key]:
            model[key] = [_file(key, written, folder) for written in model[key]]
        else:
            model[key] = _file(key, model[key], folder)
    Future.of(_table("[future]", case["future"], Future.control_names()))  # refuses a wrong value
    return {**case, "model": model}


def _file(key: str, written: object, folder: Path) -> str:
    """From the study file, wherever the program was started and on whichever system it was written."""
    if not isinstance(written, str) or not written or re.search(r"[\x00-\x1f]", written):
        raise InputError(f"{key} must be a path, written with / and not \\, not {written!r:.80}")
    return str(folder / os.path.expanduser(written.replace("\\", "/")))


def _procedures(given: Settings) -> dict[str, Rule]:
    procedures = {}
    for name, settings in _table("[procedures]", given.get("procedures", {})).items():
        label("A procedure's name", name)
        with blaming(f"in procedure {name!r}"):
            procedures[name] = _rule(_table("a procedure", settings))
    for kind, vary in (("grid", grid), ("sweep", sweep)):
        families = given.get(f"{kind}s", [])
        for place, settings in enumerate(families if isinstance(families, list) else [families], 1):
            with blaming(f"in [[{kind}s]] number {place}"):
                for name, rule in _family(_table(f"a {kind}", settings), vary).items():
                    if procedures.setdefault(name, rule) != rule:
                        raise InputError(f"another procedure is named {name!r}. Give this {kind} a name.")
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
    """The procedures of a grid or a sweep, in which each list is a parameter to vary."""
    lists = {key: value for key, value in settings.items() if isinstance(value, list)}
    varied = {key: values for key, values in lists.items() if key not in ("name", "rule")}
    fixed = {key: value for key, value in settings.items() if key not in (*varied, "name")}
    if vary is grid or len(varied) == 1:  # no member has these defaults, which may not suit what is fixed
        fixed |= {key: values[0] for key, values in varied.items() if values}
    rule = _rule(fixed)
    kind = type(rule).__name__
    stem = label("name", settings.get("name", kind))
    return {stem + name.removeprefix(kind): one for name, one in vary(rule, **varied).items()}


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
