from functools import cache

import pytest

import mselib as mse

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
def assert_same():
    def check(one, other):
        """To the last bit, and with the same labels."""
        for name in ("statistics", "failed_advice", "trajectories", "history"):
            ours, theirs = getattr(one, name), getattr(other, name)
            assert ours is theirs is None or ours.identical(theirs), name
        assert one.settings == other.settings

    return check
