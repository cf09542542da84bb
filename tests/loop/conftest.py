import json
from functools import cache

import numpy as np
import pytest

import mselib as mse
from mselib.files.shipped import NOTEBOOKS

CONDITION = {
    "skipjack": mse.skipjack.condition,
    "bigeye": mse.bigeye.condition,
    "atlantic": mse.atlantic.condition,
    "custom": lambda replicates: mse.read_study("example").model("Criteria alone", replicates=replicates),
}


@pytest.fixture(scope="session")
def build():
    return cache(lambda fishery, replicates=12: CONDITION[fishery](replicates))


@pytest.fixture(params=list(CONDITION))
def fishery(request):
    return request.param


@pytest.fixture
def model(build, fishery):
    """Twelve replicates of each operating model in turn."""
    return build(fishery)


@pytest.fixture
def bigeye(build):
    return build("bigeye")


@pytest.fixture(scope="session")
def pond_cell():
    """The code of lesson 12's toy operating model."""
    cells = json.loads((NOTEBOOKS / "12_your_own_rule.ipynb").read_text(encoding="utf-8"))["cells"]
    return next(code for cell in cells if "class Pond(" in (code := "".join(cell["source"])))


@pytest.fixture(scope="session")
def pond(pond_cell):
    notebook = {"mse": mse, "np": np}
    exec(pond_cell, notebook)
    return notebook["pond"]


@pytest.fixture(scope="session")
def assert_same():
    def check(one, other):
        """To the last bit, and with the same labels."""
        for name in ("statistics", "failed_advice", "trajectories", "history"):
            ours, theirs = getattr(one, name), getattr(other, name)
            assert ours is theirs is None or ours.identical(theirs), name
        assert one.settings == other.settings

    return check
