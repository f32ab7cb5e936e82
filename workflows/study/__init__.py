"""Study file → checked `Study`. The format is described in docs/studies.md."""

from workflows.study.loading import builtin_studies, load_study
from workflows.study.model import Study

__all__ = ["Study", "builtin_studies", "load_study"]
