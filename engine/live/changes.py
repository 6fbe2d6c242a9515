"""Which changes of the model a running population can take."""

from engine.model.parameters import Parameters


def with_idle_places(now: Parameters, new: Parameters) -> Parameters:
    """Where media or zealots sit has had no say while there were none, so `new` may choose it."""
    idle = [f"{name}_from" for name in ("media", "zealots") if not now.value(name)]
    return now.having(**{name: getattr(new, name) for name in idle})


def goes_on(now: Parameters, new: Parameters) -> bool:
    """Without a restart."""
    if now.rule.is_own and new.rule.is_own:
        now = now.having(rule=new.rule).having(set=new.set)
    live = {name: new.value(name) for name in new.live_names}
    return now.rule == new.rule and with_idle_places(now, new).having(**live) == new
