"""A study that has been read: making its models, and running it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import mselib
from mselib.checks import MAX_REPLICATES, MAX_SEED, blaming, counted, known, whole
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
    """A study, as `read_study` gives it.

    Attributes
    ----------
    title, seed, replicates, window, trajectories
        The keys at the top of its file, or their defaults.
    procedures
        Its rules by name, with those of its grids and sweeps.
    scenarios
        Each one's name and description.
    """

    title: str
    seed: int
    replicates: int
    window: Window | None
    trajectories: bool | int
    procedures: Mapping[str, Rule]
    scenarios: Mapping[str, str]
    _source: str
    _cases: Mapping[str | None, Case]  # that of each scenario, and of none

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", whole("seed", self.seed, 0, MAX_SEED))
        object.__setattr__(self, "replicates", whole("replicates", self.replicates, 1, MAX_REPLICATES))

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
        return self._but(replicates, seed)._model(scenario, made={})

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
        return self._but(replicates, seed)._run(scenario, how, made={})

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
        study = self._but(replicates, seed)
        usual: dict[str, Model] = {}
        yield None, study._run(None, how, made=usual)
        for name in self.scenarios:  # a copy, so that only the base case's models stay in memory
            yield name, study._run(name, how, made=dict(usual))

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
        replicates = self._but(replicates, seed).replicates
        size = sum(map(len, self._cases.values())) * len(self.procedures) * replicates
        with blaming(self._source):
            whole("procedures × replicates × (scenarios + 1)", size, 1, MAX_PROJECTIONS)
        made: dict[str, Model] = {}
        for name in self._cases:
            model = self._but(1, seed)._model(name, made)
            with blaming(self._source, case_name(name) if name else None):
                window_steps(model.years, model.steps_per_year, self.window)
                check_request(model, self.procedures, self.trajectories, replicates)

    def _but(self, replicates: int | None, seed: int | None) -> Self:
        """The study with these in place of its own, where they are given."""
        replicates = self.replicates if replicates is None else replicates
        return replace(self, replicates=replicates, seed=self.seed if seed is None else seed)

    def _run(self, scenario: str | None, how: Settings, made: dict[str, Model]) -> Results:
        whole("procedures × replicates", len(self.procedures) * self.replicates, 1, MAX_PROJECTIONS)
        how = {"window": self.window, "trajectories": self.trajectories, **how}
        return evaluate(self._model(scenario, made), self.procedures, seed=self.seed, **how)

    def _model(self, scenario: str | None, made: dict[str, Model]) -> Model:
        """`made` holds models that are conditioned already, by their settings, and gains any new ones."""
        case = self._cases[None if scenario is None else known("scenario", scenario, self.scenarios)]
        models: dict[str, Any] = {}
        with blaming(self._source, case_name(scenario)):
            for name, member in case.items():
                key, settings = repr(member["model"]), dict(member["model"])
                with blaming(f"in model {name!r}" if name else None):
                    if key not in made:
                        condition = conditioner(settings.pop("fishery"))
                        made[key] = condition(**settings, replicates=self.replicates, seed=self.seed)
                    models[name] = made[key].under(**member["future"])
            if "" in models:
                return models[""]
            weights = {name: member.get("weight", 1) for name, member in case.items()}
            factors = {name: member.get("factors", {}) for name, member in case.items()}
            return ReferenceSet(models, weights, factors)

    def __repr__(self) -> str:
        procedures = counted(len(self.procedures), "procedure")
        return f"<{self.title}: {procedures}, {counted(len(self.scenarios), 'scenario')}>"


def case_name(scenario: str | None) -> str:
    return "in [model]" if scenario is None else f"in scenario {scenario!r}"


def conditioner(fishery: str) -> Callable[..., Model]:
    return getattr(mselib, fishery).condition
