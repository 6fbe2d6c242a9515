"""A user's rule as the journals and results of earlier releases know it."""

from dataclasses import replace

from engine.model.rules.rule import Rule
from engine.own_code.identity.format_2 import source_in_format_2
from engine.own_code.identity.helper_files import HELPERS_HEADING


def rule_in_format(rule: Rule, number: int) -> Rule:
    """Format 3 did not hold the whole text of helper files, and format 2 held less still."""
    older = replace(
        rule,
        source=rule.source.partition(HELPERS_HEADING)[0],
        measures_source=rule.measures_source.partition(HELPERS_HEADING)[0],
    )
    return older if number >= 3 else replace(older, source=source_in_format_2(older))
