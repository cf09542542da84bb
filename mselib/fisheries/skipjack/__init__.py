"""Indian Ocean skipjack: the operating model of Bentley and Adam (2016), as it was run."""

from mselib.exports import lazy

_NAMES_BY_MODULE = {
    "biology": "Biology",
    "conditioning": "Criteria",
    "interface": """condition feasibility from_parameters history reference_points schedules yield_curves
        yield_table""",
    "observed": "observations published_table_3 published_table_4 published_table_9",
    "parameters": "reference_parameters",
    "residuals": "fits",
}

__all__, __getattr__, __dir__ = lazy(__name__, _NAMES_BY_MODULE)
