"""The figures that describe the skipjack model: Figures 1-40 of Bentley and Adam (2016)."""

from mselib.exports import lazy

_NAMES_BY_MODULE = {
    "biology": "regions schedule transfers",
    "data": "cpue_fit length_fit size_fit tagging_fit",
    "stock": "trajectory yield_curve",
    "trials": "posterior rejections trial_histories",
}

__all__, __getattr__, __dir__ = lazy(__name__, _NAMES_BY_MODULE)
