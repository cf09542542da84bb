"""Running tasks here, on threads, in other processes or on a Dask cluster."""

import pickle
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ProcessPoolExecutor, as_completed
from typing import Any

from mselib.checks import InputError
from mselib.loop.contracts import OperatingModel
from mselib.loop.cycle import Task, TaskResults, run


def completed(
    models: Mapping[str, OperatingModel], tasks: list[Task], executor: Any, done: Callable[[int], object]
) -> Generator[tuple[Task, TaskResults], None, None]:
    """Run the tasks, and yield each as it finishes. `done` is told of the years simulated."""
    if executor is None:
        yield from ((task, run(models[task.model], task, done)) for task in tasks)
        return
    deaths: tuple[type[Exception], ...] = (BrokenExecutor, CancelledError)
    if hasattr(executor, "get_executor"):
        from distributed import KilledWorker

        deaths += (KilledWorker,)
        # Dask: a model travels once, as a task, which the scheduler can repeat if a worker dies.
        models = {name: executor.submit(_same, model, pure=False) for name, model in models.items()}
        executor = executor.get_executor(pure=False)
    if not isinstance(executor, Executor):
        raise InputError(f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}")
    if isinstance(executor, ProcessPoolExecutor) and tasks:
        _check_pickling("rule", {task.name: task.procedure for task in tasks})
        _check_pickling("statistic", tasks[0].own_statistics)
    futures = {}
    try:
        futures = {executor.submit(run, models[task.model], task): task for task in tasks}
        for future in as_completed(futures):
            task = futures.pop(future)
            yield task, future.result()
            done(task.years)
    except deaths as error:
        raise InputError(f"A worker died or was stopped, so the evaluation is incomplete. {error}") from error
    finally:
        for future in futures:
            future.cancel()


def _check_pickling(kind: str, named: Mapping[str, object]) -> None:
    for name, thing in named.items():
        try:
            pickle.dumps(thing)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f"The {kind} {name!r} cannot be sent to another process ({error}). "
                "Define it at the top of a module, or use workers= or a Dask client."
            ) from error


def _same(model: OperatingModel) -> OperatingModel:
    return model
