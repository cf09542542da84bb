import pytest

import mselib as mse


@pytest.fixture(scope="session")
def closed_loop():
    procedures = {"Low": mse.ConstCatch(60_000), "High": mse.ConstCatch(140_000), "Shut": mse.ConstCatch(0)}
    return mse.evaluate(mse.bigeye.condition(replicates=60, seed=1), procedures, seed=1, trajectories=True)
