"""Saves a data file, and reads it as a user's would be."""

from pathlib import Path

from engine.inputs.gate import make_parameters


def saved(content, name="data"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return f"./{name}"


def network(content, **options):
    return make_parameters({"network": saved(content)} | options).network


def start(source, **options):
    return make_parameters({"initial": source} | options).initial


def opinions(source, **options):
    return start(source, **options).slices[:, 0].tolist()


def edges(graph):
    return " ".join(f"{graph.names[a]}-{graph.names[b]}" for a, b in graph.edges)


def weighted(graph):
    ends = (frozenset(str(graph.names[end]) for end in edge) for edge in graph.edges)
    return dict(zip(ends, graph.weights.tolist(), strict=True))
