"""A model, what it needs, and its linear theory. This needs no compiler."""

from engine.base.arrays import Arrays, Floats
from engine.base.machine import require_memory, size_text
from engine.inputs.gate import make_parameters, revised
from engine.inputs.network_forms import is_network_form
from engine.inputs.reports import cautions_on, reports_on
from engine.inputs.surveys.columns import ColumnSummary
from engine.model.distributions import UNIFORM, AnswerScale, Measured, resolved
from engine.model.parameters import Parameters, draw_seed
from engine.model.rules.faults import RuleError
from engine.model.variants import equation_objection
from engine.solvers.equation.grid import equation_cautions, grid_cells
from engine.theory.linear import LinearStability, dispersion_plot, theory_objection, theory_of
