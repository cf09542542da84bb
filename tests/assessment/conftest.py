import warnings
from functools import cache

import pytest

from mselib import assessment
from mselib.files.shipped import DATA


@pytest.fixture(autouse=True)
def _expect_unreliable_fits():
    """Many tests fit poor data on purpose."""
    warnings.filterwarnings("ignore", "The .* fit to .* is unreliable")


@pytest.fixture(scope="session")
def albacore():
    return assessment.read_data(DATA / "albacore_polacheck_1993.csv")


@pytest.fixture(scope="session")
def quick():
    """`fit`, with a short bootstrap and a coarse step."""

    def fit(data, model, **options):
        usual = {"prodfit": {}, "procean": {}, "spict": {"step": 0.25}}.get(model, {"bootstrap": 60})
        return assessment.fit(data, model, **usual | options)

    return fit


@pytest.fixture(scope="session")
def fitted(quick):
    """Each model's fit to one simulated stock with good contrast."""
    return cache(lambda model: quick(assessment.simulate(seed=3, index_sd=0.1).data, model))
