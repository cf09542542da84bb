"""Indian Ocean skipjack: the operating model of Bentley and Adam (2016), as it was run."""

from mselib.fisheries.skipjack.biology import Biology
from mselib.fisheries.skipjack.conditioning import Criteria
from mselib.fisheries.skipjack.interface import (
    condition,
    feasibility,
    from_parameters,
    history,
    reference_points,
    schedules,
    yield_curves,
    yield_table,
)
from mselib.fisheries.skipjack.observed import (
    observations,
    published_table_3,
    published_table_4,
    published_table_9,
)
from mselib.fisheries.skipjack.parameters import reference_parameters
from mselib.fisheries.skipjack.residuals import fits

__all__ = [
    "Biology",
    "Criteria",
    "condition",
    "feasibility",
    "fits",
    "from_parameters",
    "history",
    "observations",
    "published_table_3",
    "published_table_4",
    "published_table_9",
    "reference_parameters",
    "reference_points",
    "schedules",
    "yield_curves",
    "yield_table",
]
