"""Where the master equation is coarser than the model, and what it cannot tell.

This imports no compiler, so that a saved result can be described without one.
"""

from enum import IntEnum

from engine.base.errors import InputError
from engine.model.parameters import Parameters
from engine.solvers.equation.grid import CELLS_PER_JUMP, count_waves, grid_cells


class Stability(IntEnum):
    """Files hold these numbers and names, so they never change."""

    UNSTABLE = 0
    STABLE = 1
    MOVING = 2
    NARROW = 3
    NOISELESS = 4
    UNHEARD = 5
    UNSOLVED = 6
    UNSUITED_RULE = 7
    UNLOADED_RULE = 8

    @property
    def stable(self) -> bool | None:
        if self in _REASONS:
            return None
        return self is Stability.STABLE

    @property
    def reason(self) -> str:
        """Why it is not known whether the state is stable; empty if it is known."""
        return _REASONS.get(self, "")


_REASONS = {
    Stability.MOVING: "It has not come to rest. More --time would show whether it creeps or "
    "oscillates.",
    Stability.NARROW: "Its peaks are narrower than the grid's cells, and the answer would depend "
    "on where the cells fall. A finer --grid may tell.",
    Stability.NOISELESS: "Without noise nothing holds its groups in place, so a few stray "
    "agents might move or merge them.",
    Stability.UNHEARD: "Somewhere an agent would hear nobody, and there the mean that hk takes "
    "has no derivative.",
    Stability.UNSOLVED: "Its growth rates could not be found on so many cells. A coarser --grid "
    "may tell.",
    Stability.UNSUITED_RULE: "The equation cannot stand for this rule. Use --method mc.",
    Stability.UNLOADED_RULE: "That needs the rule's code, which runs only if you give "
    "`--rule FILE`.",
}


def _rule_cautions(point: Parameters, cells: int) -> list[str]:
    if not (point.rule.needs_table and point.rule.is_loaded):
        return []
    from engine.solvers.equation.tabulation import share_misread

    share = share_misread(point, cells)
    if not share:
        return []
    return [
        f"The master equation cannot stand for the rule {point.rule}, so trust only the agents "
        f"(--method mc). In up to {share:.0%} of meetings the result jumps if an opinion moves by "
        f"less than one of the equation's {cells:,} cells, as when a rule rounds opinions."
    ]


def equation_cautions(point: Parameters) -> list[str]:
    """A rule for pairs is tried out for this, which compiles it."""
    try:
        cells = grid_cells(point)
        found = _rule_cautions(point, cells)
    except InputError:  # the solver will say what is wrong
        return []
    if point.noise_rule == "local" and point.jump_range * cells < CELLS_PER_JUMP / 2:
        found.append(
            f"--jump-range {point.jump_range:g} spans under {CELLS_PER_JUMP // 2} of the "
            f"master equation's {cells:,} cells, so its groups are too wide. Raise --grid."
        )
    waves = count_waves(point.initial)
    if point.periodic and cells % waves:
        found.append(
            f"--grid {cells} is no multiple of the start's {waves} waves, so the master equation "
            "cannot hold their symmetry, and may leave a state that it would otherwise keep."
        )
    return found
