from mselib.fisheries.aged.indices import main_first  # noqa: F401
