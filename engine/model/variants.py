"""Which variants a model uses, which of them go together, and what can be computed for them."""

from engine.base.errors import InputError, listing, suggestion
from engine.model.distributions import UNIFORM, Measured
from engine.model.networks import COMPLETE, Graph
from engine.model.settings import MODEL, ModelSettings


def variants_in_use(model: ModelSettings) -> list[str]:
    """By their options."""
    by_column = isinstance(model.initial, Measured) and model.initial.bounds is not None
    used = {
        f"--rule {model.rule}": not model.rule.linear,
        "--noise-rule local": model.noise_rule == "local",
        "--media": model.media > 0,
        "--zealots": model.zealots > 0,
        "--epsilon-from": model.epsilon_from is not None,
        "--epsilon-column": by_column,
        "--bias": model.bias > 0,
    }
    return [option for option, is_used in used.items() if is_used]


def check_combination(model: ModelSettings) -> None:
    if model.noise_rule == "local" and model.noise_from != UNIFORM:
        raise MODEL["noise_from"].refuse(
            model.noise_from, "local jumps land near the agent, not where a distribution says."
        )
    if model.bias and not model.rule.is_pairwise:
        raise InputError(
            f"--bias: it chooses a partner, and under --rule {model.rule} there is none."
        )
    is_weighted = isinstance(model.network, Graph) and model.network.weights is not None
    if is_weighted and not model.rule.is_pairwise:
        raise InputError(
            f"--edge-weight: it decides how often two meet, and under --rule {model.rule} a node "
            "hears all its neighbours at once."
        )
    names = [name for name, _ in model.rule.defaults]
    for name, _ in model.set:
        if name not in names and model.rule.is_loaded:
            hint = suggestion(name, names) if names else "It has none."
            raise MODEL["set"].refuse(name, f"no constant of the rule {model.rule}. {hint}")


def equation_objection(model: ModelSettings) -> str:
    """Why there is no master equation for this model, if so."""
    if model.bias:
        return "There is no master equation for --bias here."
    if model.rule.listens == "all at once":
        return f"There is no master equation for --rule {model.rule}, whose time is discrete."
    return ""


def freezing_objection(model: ModelSettings) -> str:
    """Why the final groups of a noiseless run cannot be foretold, if so."""
    if model.network != COMPLETE:
        return "its exact rule assumes that everyone can meet, which is false on a --network"
    keep_means = ("--bias", "--noise-rule local", "--rule hk-sync")
    if others := [option for option in variants_in_use(model) if option not in keep_means]:
        return f"with {listing(others)} a group need not end at its own mean, as its rule assumes"
    return ""
