"""The former names of `scans`."""

from engine.live.scans import BranchScan as BranchSurvey
from engine.live.scans import Scan as Survey

__all__ = ["BranchSurvey", "Survey"]
