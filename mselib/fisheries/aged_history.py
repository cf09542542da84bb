from mselib.fisheries.aged.history import History, fish_through  # noqa: F401
from mselib.fisheries.aged.population import population  # noqa: F401
