"""Settings that have no meaning together, whichever way the model is solved."""

from engine.base.errors import InputError, suggestion
from engine.model.distributions import UNIFORM
from engine.model.networks import Graph
from engine.model.settings import MODEL, ModelSettings

_MOST_REWIRED = 500_000_000  # edges and nodes together, so that 32 bits can number their places


def _check_weights(model: ModelSettings) -> None:
    rule = model.rule
    if not rule.is_pairwise:
        raise InputError(
            f"--edge-weight: it decides how often two meet, and under --rule {rule} a node "
            "hears several neighbours at once."
        )
    if rule.makes_edges and not rule.asks("setup", "listed_weights"):
        raise InputError(
            f"--edge-weight: setup in {rule} makes the network, and its edges have no weights. "
            "To read them, let setup ask for listed_weights."
        )


def _check_rule(model: ModelSettings) -> None:
    rule = model.rule
    if model.bias and not (rule.is_pairwise or rule.takes_own_steps):
        raise InputError(f"--bias: it chooses a partner, and under --rule {rule} there is none.")
    if model.has_weights and not rule.takes_own_steps:
        _check_weights(model)
    if rule.is_model_file and model.has_own_confidence:
        option = "--epsilon-column" if model.has_confidence_column else "--epsilon-from"
        raise InputError(
            f"{option}: a model file gives each agent its own confidence by a trait. "
            f"Put one into TRAITS in {rule}."
        )
    if rule.form == "discuss" and model.group_size > model.agents:
        raise MODEL["group_size"].refuse(model.group_size, f"there are {model.agents} agents.")
    names = [name for name, _ in rule.defaults]
    for name, _ in model.set:
        if name not in names and rule.is_loaded:
            hint = suggestion(name, names) if names else "It has none."
            raise MODEL["set"].refuse(name, f"no constant of the rule {rule}. {hint}")


def _check_rewiring(model: ModelSettings) -> None:
    network = model.network
    rule = model.rule
    if rule.takes_own_steps:
        raise InputError(
            f"--rewiring: the step in {rule} decides who meets whom. Let it ask for edges, and "
            "change their entries."
        )
    if rule.asks(rule.form, "edges"):
        raise InputError(
            f"--rewiring: {rule.form} in {rule} asks for edges, which must then stay as they are."
        )
    if not model.has_network:
        raise InputError(
            "--rewiring: on the complete graph there is nobody new to join. "
            "Give a --network, such as random:10."
        )
    if model.has_weights:
        raise InputError("--rewiring: cannot be combined with --edge-weight; a new edge has none.")
    if rule.is_synchronous:
        raise InputError(
            f"--rewiring: it takes the place of single steps, and under --rule {rule} all "
            "move at once. Use --rule hk."
        )
    edges = len(network.edges) if isinstance(network, Graph) else network.edge_count(model.agents)
    if edges + model.agents > _MOST_REWIRED:
        raise InputError(f"--rewiring: the limit is {_MOST_REWIRED:,} edges and nodes together.")


def check_combination(model: ModelSettings) -> None:
    if model.noise_rule == "local" and model.noise_from != UNIFORM:
        raise MODEL["noise_from"].refuse(
            model.noise_from, "local jumps land near the agent, not where a distribution says."
        )
    _check_rule(model)
    if model.rewiring:
        _check_rewiring(model)
