"""The definitions of a group that `--groups-by` chooses among. This needs no compiler."""

import math
from dataclasses import dataclass
from typing import Literal

from engine.base.errors import InputError, shortened
from engine.model.setting import number_text

POINTS = "points"  # what `auto` finds where every run has collapsed


@dataclass(frozen=True)
class GroupsBy:
    kind: Literal["auto", "peaks", "gaps"]
    gap: float | None = None  # the D of gaps:D

    @staticmethod
    def parse(value: object) -> "GroupsBy":
        if isinstance(value, GroupsBy):
            return value
        text = str(value).strip().lower()
        for definition in (AUTO, PEAKS):
            if text == definition.kind:
                return definition
        kind, _, number = text.partition(":")
        option = f"--groups-by {shortened(value)}"
        if kind != "gaps":
            raise InputError(f"{option}: choose auto, peaks or gaps:D, such as gaps:0.05.")
        try:
            gap = float(number)
        except ValueError:
            gap = math.nan
        if not 0 < gap <= 1:
            raise InputError(
                f"{option}: D is the least gap between two groups. It must be above 0 and at "
                "most 1, as in gaps:0.05."
            )
        return GroupsBy("gaps", gap)

    def __str__(self) -> str:
        return self.kind if self.gap is None else f"gaps:{number_text(self.gap)}"

    @property
    def over_time(self) -> "GroupsBy":
        """A run collapses on its way, and a series must not change its definition there."""
        return PEAKS if self == AUTO else self

    def found_by(self, all_collapsed: bool) -> str:
        """A result's `groups_found_by`."""
        if self == AUTO:
            return POINTS if all_collapsed else str(PEAKS)
        return str(self)


AUTO = GroupsBy("auto")
PEAKS = GroupsBy("peaks")


def in_words(found_by: str) -> str:
    """It completes "Groups are ..."."""
    if found_by == POINTS:
        return "points of full agreement"
    if found_by == str(PEAKS):
        return "the peaks of the density"
    return f"parted by gaps of {found_by.partition(':')[2]} or more"
