"""Study files: an operating model, scenarios and procedures, named in TOML (docs/studies.md).

A study holds only settings. Reading one never runs code.
"""

from mselib.studies.reading import RULES, built_in_studies, read_study, study_text
from mselib.studies.study import BASE_CASE

__all__ = ["BASE_CASE", "RULES", "built_in_studies", "read_study", "study_text"]
