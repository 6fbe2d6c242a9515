"""Where the four places of a view lie, for a size of terminal."""

from textual.geometry import Region, Size

PLACES = ("map", "plot", "meter", "parameters")
SHORT = 18  # lines of the terminal, below which only the map and the parameters are shown
_NARROW, _WIDE, _TALL = 56, 120, 30
_LEAST_PARAMETERS, _ALL_PARAMETERS, _SMALL_METER, _SMALL_PLOT = 5, 20, 6, 7
_SAVED_CHOICES = 13


def arrange(terminal: Size, room: Size, enlarged: str, view: str) -> dict[str, Region]:
    """Places that are left out are hidden. The parameters keep at least a line, for their keys."""
    whole = room.region
    if enlarged == "parameters":
        return {enlarged: whole}
    if enlarged or terminal.width < _NARROW:
        strip, rest = whole.split_horizontal(1)
        return {"parameters": strip, enlarged or "map": rest}
    side, main = whole.split_vertical(36 if terminal.width >= _WIDE else 31)
    places = {"map": main, "parameters": side}
    if terminal.height < SHORT or room.height < _LEAST_PARAMETERS + _SMALL_METER:
        return places
    meter = _SMALL_METER
    if terminal.height >= _TALL:
        meter = max(room.height - _ALL_PARAMETERS, room.height // 3, meter)
        if view == "results":
            meter = room.height - _SAVED_CHOICES
        if view == "phase" and terminal.width >= _WIDE:
            places["map"], places["plot"] = main.split_vertical(-(main.width // 3))
        elif view != "bifurcation":
            places["map"], places["plot"] = main.split_horizontal(-(main.height // 3))
    elif room.height >= _LEAST_PARAMETERS + _SMALL_METER + _SMALL_PLOT:
        side, places["plot"] = side.split_horizontal(-_SMALL_PLOT)
    places["parameters"], places["meter"] = side.split_horizontal(-meter)
    return places
