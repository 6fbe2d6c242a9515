"""The names that came after users could have taken them for measures of their own.

A user's measure keeps such a name, in options and in tables. Ours is then `built_in.NAME`.
"""

from engine.measures.table import FLUCTUATIONS

LATER_NAMES = (
    *FLUCTUATIONS,
    *("circular_order", "order_parameter", "correlation_time"),
    *("quorum", "groups_by", "groups_found_by"),
    *("plane", "people", "network"),
)
