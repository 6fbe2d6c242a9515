"""Formats that are read line by line: adjacency lists, Seldon's, LGL, Pajek's and UCINET's."""

import re
import shlex
from collections import Counter

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError, listing, shortened
from engine.files.text import (
    NumberedLine,
    Text,
    as_label,
    numbered_lines,
    skipped,
    split_rows,
    with_progress,
)
from engine.inputs.columns import Column, as_numbers
from engine.inputs.foreign import NETWORK, refusal_of_text
from engine.inputs.networks.edges import (
    WEIGHT,
    Edges,
    Options,
    conditions_of,
    kept_edges,
    numbered_names,
)
from engine.inputs.networks.layout import unmasked
from engine.inputs.networks.literals import has_literals, literal_rows
from engine.inputs.numbers import as_number

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_UCINET_WORD = re.compile(r'"([^"]*)"|([^\s,]+)')
_PAJEK_HEADING = re.compile(r'\s*(\*[^\s:]*)\s*(?::\s*(\d+))?\s*(?:"([^"]*)"|(.*\S))?')
_RELATION = "relation"  # its name in --edges-where
_PAJEK_EDGES = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def _rows(text: Text) -> tuple[list[NumberedLine], str]:
    """Many lines may hold one name alone, so any delimiter that occurs at all is the one."""
    if has_literals(text):
        return list(literal_rows(text)), " "
    bare = re.sub(r'^[#%].*|"[^"\n]*"', "", text.content, flags=re.MULTILINE)
    delimiter = text.delimiter or next((mark for mark in "\t;|," if mark in bare), " ")
    rows = with_progress(text, split_rows(text, delimiter))
    return [(line, list(filter(None, cells))) for line, cells in rows], delimiter


def _weights(cells: list[str | None], default: str | None = None) -> Floats | None:
    return as_numbers(cell or default for cell in cells) if any(cells) else None


def read_adjacency_list(text: Text) -> Edges:
    rows, delimiter = _rows(text)
    ends, nodes, missing = [], [], 0
    for line, cells in rows:
        if any(cell.startswith("{") for cell in cells) or (len(cells) == 2 and cells[1] == "{}"):
            raise text.error(line, "an adjacency list holds names alone, not attributes.")
        node, *rest = re.split(r"\s*:(?:\s+|$)", unmasked(cells[0]), maxsplit=1)
        nodes.append(node)
        for other in filter(None, [*rest, *cells[1:]]):
            if other == "NA":  # R pads short rows so
                missing += 1
            elif other != ":":
                ends += [node, other]
    if "NA" in nodes and missing:
        raise text.error(rows[nodes.index("NA")][0], "NA names a node, and may pad rows too.")
    if delimiter != " " and len(rows) > 2 and len(top := rows[0][1]) > 1:
        below = {cell for _, cells in rows[1:] for cell in cells}
        if below.isdisjoint(top) and not any(cell.isdecimal() for cell in top):
            raise text.error(
                rows[0][0],
                "none of these names comes again. If it is a header, start it with '# '. If not, "
                f"add a line with {shortened(top[1])} alone.",
            )
    edges = Edges.between(str(text.path), ends, nodes)
    edges.notes = ["read as an adjacency list", *text.notes(), *skipped(missing, "NA cell")]
    return edges


def read_seldon(text: Text, _: Options) -> Edges:
    """Each line has an agent, its number of neighbours, those, and perhaps a weight for each."""
    ends, nodes = [], []
    weights: list[str | None] = []
    for line, (node, *rest) in _rows(text)[0]:
        count = int(rest[0]) if rest and rest[0].isdecimal() and len(rest[0]) < 10 else -1
        others, given = rest[1 : 1 + count], rest[1 + count :]
        is_whole = count >= 0 and all(each.isdecimal() for each in (node, *others))
        if not is_whole or len(rest) - 1 not in (count, 2 * count) or None in map(as_number, given):
            raise text.error(
                line, "Seldon's lines hold an agent, a count, so many agents, and their weights."
            )
        nodes.append(node)
        ends += [end for other in others for end in (node, other)]
        weights += given or [None] * count
    edges = Edges.between(str(text.path), ends, nodes)
    edges.weights, edges.notes = _weights(weights), ["read as Seldon's network", *text.notes()]
    return edges


def read_lgl(text: Text, _: Options) -> Edges:
    """`# name` opens a node, and each line below it is a neighbour, perhaps with a weight."""
    ends: list[str] = []
    nodes: list[str] = []
    weights: list[str | None] = []
    for line, content in numbered_lines(text):
        match content.split():
            case []:
                pass
            case ["#", node]:
                nodes.append(node)
            case [node] if node.startswith("#") and node != "#":
                nodes.append(node[1:])
            case [other, *rest] if nodes and len(rest) < 2 and None not in map(as_number, rest):
                ends += [nodes[-1], other]
                weights.append(rest[0] if rest else None)
            case _:
                raise text.error(line, "LGL has '# name', or a neighbour and perhaps its weight.")
    edges = Edges.between(str(text.path), ends, nodes)
    edges.weights, edges.notes = _weights(weights), ["read as LGL", *text.remarks]
    return edges


def _vertex(text: Text, line: int, word: str, most: float) -> int:
    if not (word.isdecimal() and len(word) < 20 and 1 <= int(word) <= most):
        raise text.error(line, f"'{shortened(word)}' is not the number of a vertex.")
    return int(word) - 1


class _Pajek:
    """The state of reading a .net file. networkx would drop each section of edges but the first."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self.numbers: list[str] = []
        self.labels: dict[int, str] = {}
        self.pairs: list[tuple[int, int]] = []
        self.weights: list[str | None] = []
        self.relations: list[str] = []  # the number of each pair's relation
        self.relation_names: dict[str, str] = {}
        self._section = self._relation = ""
        self._first_mode = 0  # the number of vertices of the first kind, if there are two kinds
        self._matrices = self._row = self._rows = 0
        for line, content in numbered_lines(text):
            if content.lstrip().startswith("*"):
                self._begin_section(line, content)
            elif content.strip() and not content.lstrip().startswith(("%", "#")):
                self._read(line, [quoted or bare for quoted, bare in _WORD.findall(content)])
        self._end_section()

    def _end_section(self) -> None:
        if self._section == "*matrix" and self._row != self._rows:
            raise self._text.error(0, f"its matrix has {self._row:,} rows, not {self._rows:,}.")

    def _begin_section(self, line: int, content: str) -> None:
        self._end_section()
        ((section, number, quoted, rest), *_) = _PAJEK_HEADING.findall(content)
        self._section, self._row, self._rows = section.lower(), 0, len(self.numbers)
        if self._section == "*vertices" and not self.numbers:
            count, first_mode = [*rest.split(), "", ""][:2]
            nodes = _vertex(self._text, line, count, np.inf) + 1
            self.numbers = numbered_names(str(self._text.path), nodes, 1)
            self._first_mode = int(first_mode[:20]) if first_mode.isdecimal() else 0
        elif self._section in _PAJEK_EDGES:
            is_matrix = self._section == "*matrix"  # each is a relation, even without a number
            self._relation = number or quoted or str(self._matrices if is_matrix else 0)
            self._matrices += is_matrix
            if number and (quoted or rest):
                self.relation_names[number] = quoted or rest
        elif self._section != "*network":
            raise self._text.error(line, f"{shortened(section)}: save one network alone, as .net.")

    def _read(self, line: int, words: list[str]) -> None:
        text, nodes, relation = self._text, len(self.numbers), self._relation
        if self._section in _PAJEK_EDGES and re.fullmatch(r"\d+:", words[0]) and words[1:]:
            relation, words = words[0][:-1], words[1:]
        if self._section == "*matrix":
            self._read_matrix_row(line, words)
        elif self._section == "*vertices":
            self.labels[_vertex(text, line, words[0], nodes)] = as_label(words[len(words) > 1])
        else:
            node, is_list = _vertex(text, line, words[0], nodes), self._section.endswith("list")
            others = words[1:] if is_list else ["".join(words[1:2])]
            self.pairs += [(node, _vertex(text, line, other, nodes)) for other in others]
            # A colour or another attribute may stand where the weight would.
            has_weight = not is_list and re.match(r"[+-]?[.,]?\d", "".join(words[2:3]))
            self.weights += [words[2] if has_weight else None] * len(others)
        self.relations += [relation] * (len(self.pairs) - len(self.relations))

    def _read_matrix_row(self, line: int, words: list[str]) -> None:
        """With two kinds of vertex, the rows are those of the first and the columns the rest."""
        nodes, values = len(self.numbers), list(map(as_number, words))
        if not self._row and self._first_mode and len(words) != nodes:
            self._rows = self._first_mode
        offset = self._rows if self._rows != nodes else 0
        if len(words) != nodes - offset or self._row >= self._rows or None in values:
            problem = f"the matrix needs {self._rows:,} rows of {nodes - offset:,} numbers."
            raise self._text.error(line, problem)
        linked = [at for at, value in enumerate(values) if value]
        self.pairs += [(self._row, offset + at) for at in linked]
        self.weights += [words[at] for at in linked]
        self._row += 1


def read_pajek(text: Text, options: Options) -> Edges:
    file, label = _Pajek(text), str(text.path)
    titles = file.relation_names
    chosen = [each for each in conditions_of(options).values() if each.name == _RELATION]
    kept = kept_edges(label, chosen, lambda _: Column.of(file.relations), labels=titles)
    found = Counter(titles.get(number, number) for number in file.relations)
    if kept is None and len(found) > 1:
        example = shlex.quote(f"{_RELATION}={shortened(next(iter(found)))}")
        raise InputError(
            f"{label}: holds the relations {listing(found)}. Choose one, as in --edges-where "
            f"{example}, or repeat that option to join several."
        )
    names, notes = [file.labels.get(at, name) for at, name in enumerate(file.numbers)], text.notes()
    if len(set(names)) < len(names):
        names, notes = file.numbers, [*notes, "labels repeat, so nodes are named by their numbers"]
    if re.search(r"(?m)\[\d[\d,*-]*\][ \t]*$", text.content):
        notes.append("times in brackets not used, so the edges of all times count")
    rows = slice(None) if kept is None else kept
    first, second = np.array(file.pairs, np.int64).reshape(-1, 2)[rows].T
    weights = _weights(file.weights, default="1")
    weights = None if weights is None else weights[rows]
    return Edges(label, names, first, second, weights, notes, kept=kept, settled=[_RELATION])


def read_ucinet(text: Text, options: Options) -> Edges:
    """One relation as a list of edges. The heading counts the nodes, also those without edges."""
    heading, *body = re.split(r"(?i)\bdata\s*:", text.content, maxsplit=1)
    count = re.search(r"(?i)\bn[\s=]+(\d{1,12})", heading)
    is_list = re.search(r"(?i)\b(edgelist|el)1\b", heading)
    if not (body and count and is_list) or re.search(r"(?i)\bnm[\s=]+(?!1\b)\d", heading):
        raise refusal_of_text(text, "UCINET's DL", NETWORK)
    if options.get("edge_columns", "1,2") != "1,2":
        raise InputError(f"--edge-columns: {text.path} is UCINET's, whose ends are columns 1,2.")
    label, nodes, is_named = str(text.path), int(count[1]), "embedded" in heading.lower()
    ends: list[str] = []
    weights: list[str | None] = []
    for line, content in enumerate(body[0].split("\n"), heading.count("\n") + 1):
        if words := [quoted or bare for quoted, bare in _UCINET_WORD.findall(content)]:
            if len(words) not in (2, 3):
                raise text.error(line, "UCINET's edgelist1 has two nodes and perhaps a value.")
            ends += (w if is_named else str(_vertex(text, line, w, nodes) + 1) for w in words[:2])
            weights.append("".join(words[2:]))
    edges = Edges.between(label, ends, () if is_named else numbered_names(label, nodes, 1))
    if len(edges.names) != nodes:
        raise InputError(
            f"{label}: UCINET's heading counts {nodes:,} nodes, but the edges name "
            f"{len(edges.names):,}. Export it as Pajek's .net."
        )
    edges.weights, edges.notes = _weights(weights, default="1"), [*text.remarks]
    edges.weight_name = "3" if options.get("edge_weight") == "3" else WEIGHT
    edges.notes.append("read as UCINET's edge list" + ("" if is_named else ", nodes by number"))
    return edges
