"""A study that has been read: making its models, and running it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import mselib
from mselib.checks import (
    MAX_REPLICATES,
    MAX_SEED,
    InputError,
    known,
    whole,
)
from mselib.loop.evaluation import MAX_PROJECTIONS, check_request, evaluate
from mselib.loop.reference_set import Model, ReferenceSet
from mselib.loop.results import Results
from mselib.loop.rule import Rule
from mselib.loop.statistics import Window, window_steps

BASE_CASE = "Base case"  # what tables call the study under no scenario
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
        with blaming(self._source):
            whole("procedures × replicates × (scenarios + 1)", size, 1, MAX_PROJECTIONS)
        made: dict[str, Model] = {}
        for name in self._cases:
            model = self._model(name, 1, seed, made)
            with blaming(self._source, case_name(name) if name else None):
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
        with blaming(self._source, case_name(scenario)):
            for name, member in case.items():
                key, settings = repr(member["model"]), dict(member["model"])
                with blaming(f"in model {name!r}" if name else None):
                    if key not in made:
                        condition = conditioner(settings.pop("fishery"))
                        made[key] = condition(**settings, replicates=replicates, seed=seed)
                    models[name] = made[key].under(**member["future"])
            if "" in models:
                return models[""]
            weights, factors = ({name: case[name][key] for name in case} for key in ("weight", "factors"))
            return ReferenceSet(models, weights, factors)

    def __repr__(self) -> str:
        return f"<{self.title}: {len(self.procedures):,} procedure(s), {len(self.scenarios)} scenario(s)>"


def case_name(scenario: str | None) -> str:
    return "in [model]" if scenario is None else f"in scenario {scenario!r}"


def conditioner(fishery: str) -> Callable[..., Model]:
    return getattr(mselib, fishery).condition


@contextmanager
def blaming(*places: str | None) -> Iterator[None]:
    """Put the places, from the widest to the narrowest, before the message of a mistake."""
    try:
        yield
    except InputError as error:
        raise InputError(": ".join([*filter(None, places), str(error)])) from error
