"""Reads the formats whose nodes have attributes: GraphML, GEXF and GML."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from engine.base.errors import InputError, shortened
from engine.base.notices import show_progress
from engine.files.text import Text, as_label
from engine.inputs.columns import UNREADABLE
from engine.inputs.limits import check_brackets, check_depth
from engine.inputs.networks.edges import WEIGHT, Edges, Nodes, Options, Record, node_order

_GML_STRING_OR_COMMENT = re.compile(r'"[^"]*"?|#.*')
_GML_NOT_FINITE = re.compile(
    r'"[^"]*"?|#.*|(?<=\w)([ \t]+)[+-]?(?:nan|inf)\b(?=\s*(?:$|\]|[a-z]))', re.I | re.M
)
_GML_EDGE = re.compile(r'"[^"]*"?|#.*|(\bedge\s*\[)')
_GML_PLACE = "place_in_the_file"  # an attribute that each edge is given
_CHUNK = 2**22
# What GEXF keeps in an element itself. The times show in the report, and serve --edges-where.
_GEXF_OWN = ("label", WEIGHT, "kind", "start", "end", "timestamp", "timestamps", "intervals")
_TITLES = {"graphml": "GraphML", "gexf": "GEXF", "gml": "GML"}


def _parse_xml(text: Text) -> Element:
    """The tree without its namespaces, which writers get wrong in many ways."""
    builder, parser, depth = TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        check_depth(depth := depth + 1)
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.buffer_text = builder.data, True
    data = re.sub(r"^\s*<\?xml[^>]*\?>", "", text.content).encode()
    for at in range(0, len(data), _CHUNK):
        show_progress(f"Reading {text.path.name}", at / len(data))
        parser.Parse(data[at : at + _CHUNK], False)
    parser.Parse(b"", True)
    root = builder.close()
    if (count := len(root.findall("graph"))) != 1:
        raise ValueError(f"it holds {count} graphs, not one")
    if root.find(".//hyperedge") is not None:
        raise ValueError("a hyperedge is no edge between two nodes")
    return root


def _own(element: Element, name: str) -> str:
    if name not in element.attrib:
        raise ValueError(f"<{element.tag}> lacks its {name}")
    return element.attrib[name]


def _declared_attributes(root: Element, kind: str, is_gexf: bool) -> list[Element]:
    if is_gexf:
        groups = (each for each in root.iter("attributes") if each.get("class") == kind)
        return [key for group in groups for key in group.iter("attribute")]
    return [key for key in root.iter("key") if key.get("for", "all") in (kind, "all")]


def _given_values(element: Element, is_gexf: bool) -> list[tuple[str | None, str]]:
    """Each value of a node or an edge, after the id of its attribute."""
    if is_gexf:
        found = element.findall("attvalues/attvalue")
        return [(each.get("for", each.get("id")), each.get("value", "")) for each in found]
    return [(each.get("key"), each.text or "") for each in element.findall("data")]


def _with_gexf_own(element: Element, values: dict[str, str]) -> dict[str, str]:
    """Add what GEXF keeps in the element itself. Of that, only the label beats an attribute."""
    own = {name: element.get(name, "").strip() for name in _GEXF_OWN if element.get(name)}
    joined = own | values
    if "label" in own:
        joined["label"] = own["label"]
    if element.tag == "edge" and element.find("spells") is not None:
        joined["spells"] = ""
    return joined


def _described(root: Element, kind: str, is_gexf: bool) -> Iterator[tuple[Element, dict[str, Any]]]:
    """Every node or edge, however deep, with its attributes. networkx skips the nested ones."""
    keys = _declared_attributes(root, kind, is_gexf)
    naming = "title" if is_gexf else "attr.name"
    titles = {key.get("id"): key.get(naming) or _own(key, "id") for key in keys}
    defaults = {titles[key.get("id")]: text for key in keys if (text := key.findtext("default"))}
    for element in root.iter(kind):
        values: dict[str, str] = {}
        for key, padded in _given_values(element, is_gexf):
            title = titles.get(key, str(key))
            value = padded.strip()
            if values.setdefault(title, value) != value:
                problem = f"{shortened(title)} has several values for one {kind}, as over time"
                values[title] = f"{UNREADABLE}{problem}. Export one moment."
        if is_gexf:
            values = _with_gexf_own(element, values)
        yield element, defaults | values


def _xml_records(text: Text, is_gexf: bool) -> tuple[Nodes, list[Record]]:
    root = _parse_xml(text)
    nodes = {_own(each, "id"): values for each, values in _described(root, "node", is_gexf)}
    edges = [
        (_own(each, "source"), _own(each, "target"), values)
        for each, values in _described(root, "edge", is_gexf)
    ]
    if is_gexf and any(WEIGHT in values for *_, values in edges):
        edges = [(a, b, {WEIGHT: "1"} | values) for a, b, values in edges]  # GEXF's default
    return {end: {} for edge in edges for end in edge[:2]} | nodes, edges


def _with_place(found: re.Match[str]) -> str:
    return f"{found[0]} {_GML_PLACE} {found.start()} " if found[1] else found[0]


def _gml_records(content: str) -> tuple[Nodes, list[Record]]:
    import networkx

    check_brackets(_GML_STRING_OR_COMMENT.sub("", content))
    content = _GML_NOT_FINITE.sub(lambda found: ' "NaN"' if found[1] else found[0], content)
    # networkx refuses repeated edges unless the file declares them. It also forgets the order of
    # the edges, and of an undirected edge's ends.
    content = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 directed 1 ", content, count=1)
    content = _GML_EDGE.sub(_with_place, content)
    graph = networkx.parse_gml(content, label=None)
    records = sorted(graph.edges(data=True), key=lambda record: record[2].pop(_GML_PLACE, 0))
    return dict(graph.nodes(data=True)), records


def _distinct(nodes: Nodes, attribute: str) -> dict[Any, str] | None:
    """The attribute as names, with the id where it is absent, if it tells all nodes apart."""
    names = {node: as_label(str(values.get(attribute, node))) for node, values in nodes.items()}
    return names if len(set(names.values())) == len(names) else None


def read_marked_up(text: Text, form: str, options: Options) -> Edges:
    try:
        nodes, records = (
            _gml_records(text.content) if form == "gml" else _xml_records(text, form == "gexf")
        )
    except MemoryError:
        raise
    # networkx lets through whatever error a malformed file happens to cause.
    except Exception as error:
        problem = f"not valid {_TITLES[form]} ({shortened(error, 120)})"
        raise InputError(f"{text.path}: {problem}.") from None
    ids = {node: as_label(str(node)) for node in nodes}
    if form == "gml":
        ids = _distinct(nodes, "label") or ids
    by_igraph = form != "gml" and all(re.fullmatch(r"n\d+", each) for each in ids.values())
    order = sorted(nodes, key=lambda node: node_order(ids[node][by_igraph:]))
    naming = "label" if form == "gexf" else "name"
    is_named = all(values.get(naming) not in (None, "") for values in nodes.values())
    names = (_distinct(nodes, naming) if is_named else None) or ids
    edges = Edges.of_records(
        str(text.path), {node: nodes[node] for node in order}, records, options
    )
    edges.names = [names[node] for node in order]
    edges.aliases = () if names == ids else [ids[node] for node in order]
    edges.notes[:0] = text.remarks
    return edges
