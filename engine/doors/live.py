"""What the explorer draws from. This needs no compiler, so the first paint is quick."""

from engine.live.changes import goes_on
from engine.live.data_columns import columns_of
from engine.live.exports import density_table, people_table, read_history
from engine.live.first_start import is_compiling, start_compiling, wait_for_agents
from engine.live.frames import Frame, Row, shift_between
from engine.live.landmarks import landmarks
from engine.live.reloading import with_rule_file
from engine.live.saved_models import departures
from engine.live.saved_sweep import SavedSweep
from engine.live.spans import (
    LINE,
    PLANE,
    Place,
    Plane,
    Span,
    corners,
    numbers_of,
    plane_objection,
    plane_of,
    point_at,
    ranges_of,
)
from engine.live.surveys import BRANCH_WINDOWS, BranchSurvey, Survey
from engine.live.whole_run import in_equal_spans
from engine.theory.branches.records import Diagram, stretches
