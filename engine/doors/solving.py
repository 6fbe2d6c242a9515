"""Running a model, live or as a batch. This loads the compiler."""

from engine.batch.estimate import estimate
from engine.batch.execution import Execution
from engine.batch.figure_check import planned_measure
from engine.batch.plan import Batch
from engine.batch.request import batch_settings
from engine.batch.runner import Progress
from engine.live.session import Session
from engine.measures.groups import flat_ceiling
from engine.solvers.warmup import compilations_heard_by, needs_compiling
