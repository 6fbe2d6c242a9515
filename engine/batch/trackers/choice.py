"""Which trackers a batch needs. A new one gets a line here, and the job needs no change."""

from engine.batch.plan import Batch, Ensemble
from engine.batch.trackers import courses, last_state, over_time, pictures, stopping
from engine.batch.trackers.base import Tracker
from engine.batch.trackers.moments import Moments
from engine.batch.trackers.outcomes import Outcomes


def course_of(batch: Batch, ensemble: Ensemble) -> type[courses.Course]:
    if batch.until_converged:
        return stopping.UntilConverged
    if batch.until_frozen:
        return stopping.UntilFrozen if ensemble.has_agents else stopping.EquationUntilFrozen
    return courses.FixedTime if ensemble.has_agents else courses.EquationForFixedTime


def trackers_of(batch: Batch, ensemble: Ensemble) -> list[type[Tracker]]:
    """Besides the course. `Outcomes` comes last, as it records what the others note of a run."""
    point = ensemble.first
    is_wanted: dict[type[Tracker], bool] = {
        over_time.History: batch.records_history,
        over_time.Series: batch.keeps_series,
    }
    if ensemble.has_agents:
        is_wanted |= {
            over_time.SeriesTable: "series" in batch.tables,
            over_time.Stays: batch.stays is not None,
            last_state.OwnMeasures: bool(point.rule.measure_names),
            last_state.OpinionsTable: "opinions" in batch.tables,
            last_state.NetworkTable: "final_network" in batch.tables,
            Moments: batch.order_parameter is not None and not batch.schedule.ends_early,
            pictures.Lattice: batch.keeps_lattice(point),
            pictures.Plane: batch.picture == "plane",
            pictures.People: batch.picture == "people",
            pictures.Network: batch.picture == "network",
        }
    wanted = [tracker for tracker in is_wanted if is_wanted[tracker]]
    return [*wanted, Outcomes]
