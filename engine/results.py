"""What a batch gives for one point and one method."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

from engine.arrays import Floats
from engine.observations import Group


@dataclass(frozen=True, kw_only=True, eq=False, slots=True)
class Result:
    """One point by one method. The fields are the keys of `run --json`; see docs/batches.md.

    `history` is P(x,t) at `times`, averaged over realizations. Only a batch of one point has it.
    """

    method: str
    epsilon: float
    noise: float
    mu: float
    agents: int
    seed: int
    boundary: str
    initial: str
    noise_from: str
    noise_rule: str
    bins: int
    grid: int | None
    network: str
    pairing: str
    time: float
    burn_in: float | None
    sample_every: float | None
    realizations: int
    until_frozen: bool
    direction: str | None
    g_m: float
    g_m_stderr: float | None
    mean: float
    mean_stderr: float | None
    variance: float
    variance_stderr: float | None
    frozen_share: float | None
    frozen_time: float | None
    groups: tuple[Group, ...]
    major_groups: dict[int, float] | None
    density: Floats = field(repr=False)
    times: Floats | None = field(default=None, repr=False)
    history: Floats | None = field(default=None, repr=False)

    def as_dict(self) -> dict[str, Any]:
        """The line of `run --json`, in plain Python values."""
        shares = self.major_groups
        return {name: getattr(self, name) for name in SCALARS} | {
            "groups": [dataclasses.asdict(group) for group in self.groups],
            "major_groups": {str(n): share for n, share in shares.items()} if shares else None,
            "density": self.density.tolist(),
        }


SCALARS: dict[str, Any] = {
    each.name: each.type
    for each in dataclasses.fields(Result)
    if each.name not in ("groups", "major_groups", "density", "times", "history")
}
