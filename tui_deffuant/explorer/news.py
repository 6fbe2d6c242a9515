"""What the threads tell the interface."""

from dataclasses import dataclass

from engine.live.frames import Frame
from engine.model.parameters import Parameters


@dataclass(frozen=True)
class News:
    """Whichever of these has happened."""

    frame: Frame | None = None
    stamp: int = 0  # of the frame; see `Pacer.stamp_frames`
    rate: float | None = None
    busy: str = ""
    compiling: str | None = None  # what the next run waits for; empty once that is over
    problem: str = ""
    fault: str | None = None  # of the rule, which stops the clock; empty once that is over
    file_fault: str = ""  # of a version of the rule that could not be loaded
    reloaded: Parameters | None = None
    crash: Exception | None = None
