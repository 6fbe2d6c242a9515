"""The doubts about a result, with advice that suits the explorer."""

from engine.results.doubts import DOUBTS, Doubts
from engine.results.result import Result
from tui_deffuant.explorer.plain_words import without_flags

# Nothing on screen sets the length of a scan's runs, or of a saved result's.
_ADVICE = {doubt.name: doubt.advice for doubt in DOUBTS}
_ADVICE |= dict.fromkeys(
    ["drifting", "not_at_rest", "not_frozen", "not_converged"], "It needs a longer run."
)


def doubts_in_words(result: Result) -> list[str]:
    return [without_flags(sentence) for sentence in Doubts([result]).sentences(_ADVICE)]
