"""Results, measures, pictures and files. This needs no compiler."""

from engine.base.shared_folders import is_own
from engine.batch.journal_files import journal_path
from engine.measures.observations import Group, MeanGroup, Outcome, count_major
from engine.measures.resampling import box_centres, distance_between, resample
from engine.measures.table import MEASURES
from engine.measures.thresholds import DISORDER_THRESHOLD
from engine.results.archive import read_archive, understood
from engine.results.axes import Axis, differing, distinct, find_axes
from engine.results.columns import results_from_arrays
from engine.results.doubts import Doubts
from engine.results.figures import can_draw, check_figure, install_hint, save_figure
from engine.results.files import (
    ENDINGS,
    read_results,
    write_csv,
    write_results_csv,
)
from engine.results.output import check_destination, refuse_existing, unused_path, whole_file
from engine.results.pictures import (
    Curve,
    DensityMap,
    Picture,
    Plot,
    ValueMap,
    cell_edges,
    unpack_picture,
)
from engine.results.plots.branches import branch_measure, branch_plot
from engine.results.plots.choice import pictures_of
from engine.results.plots.differences import comparisons
from engine.results.plots.quantities import LABELS, label_of, recorded_measure
from engine.results.plots.series import caption, method_name
from engine.results.result import Result
