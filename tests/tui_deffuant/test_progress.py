from tests.support.processes import wait_until
from tui_deffuant.commands import progress


def test_silent_work_shows_its_seconds(monkeypatch):
    lines = []
    monkeypatch.setattr(progress.terminal, "tell", lines.append)
    for name in ("_FIRST_LINE_AFTER", "_LONGEST_SILENCE"):
        monkeypatch.setattr(progress, name, 0.0)
    with progress.ProgressDisplay(plain=True):
        wait_until(lambda: lines)
    assert lines[0].startswith("Working, ")
