"""GraphML and GML, with NetworkX."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from ..._util.errors import name_list
from ..._util.types import Floats
from . import headers
from .decoding import tidy
from .links import Links
from .numbers import is_numeric, read_numbers
from .reading import Reading, short
from .table import StoredNumber, Table

# Both readers parse every graph as directed, so that an edge listed both ways can be told from
# two parallel edges.


def read_graphml(reading: Reading, text: str) -> Links:
    if "<!ENTITY" in text:
        raise reading.error("XML entities are not expanded. Remove the <!DOCTYPE ...> block.")
    if len(re.findall(r"<graph[\s>]", text)) > 1:
        raise reading.error("the file has several or nested graphs. Export one flat graph.")
    directed = bool(re.search(r"""edgedefault\s*=\s*["']directed|\sdirected=["']true""", text))
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)
    text = re.sub(r"""\s(edgedefault|directed)\s*=\s*["']\w*["'](?=[^<>]*>)""", "", text)
    text = re.sub(r"<graph(?=[\s>])", '<graph edgedefault="directed"', text)
    # Values stay text, so that a bad one can be refused by its edge.
    text = re.sub(
        r"""attr\.type\s*=\s*["'](double|float|int|long)["']""", 'attr.type="string"', text
    )
    graph = _parse(reading, "GraphML", lambda: nx.parse_graphml(text, force_multigraph=True))
    # igraph numbers its nodes n0, n1, ... and keeps their names in an attribute.
    numbered = list(graph) == [f"n{i}" for i in range(len(graph))]
    names = _names(reading, graph, ("name", "label") if numbered else ())
    return _links(reading, graph, names, directed=directed, parallel=True)


def read_gml(reading: Reading, text: str) -> Links:
    flags = {}

    def rewrite(match: re.Match[str]) -> str:
        if match["flag"]:
            flags[match["flag"]] = match["set"] == "1"
            return ""
        # NetworkX would read 1e-3 as the number 1 followed by a key e.
        return f"{match['whole']}.0" if match["whole"] else match[0]

    text = re.sub(
        r'"[^"]*"|#.*|\b(?P<flag>directed|multigraph)\s+(?P<set>[01])\b'
        r"|(?<=\s)(?P<whole>[+-]?\d+)(?=[eE][+-]?\d)",
        rewrite,
        text,
    )
    text = re.sub(
        r"(?m)^\s*graph\s*\[|\sgraph\s*\[", r"\g<0> directed 1 multigraph 1 ", text, count=1
    )
    graph = _parse(reading, "GML", lambda: nx.parse_gml(text, label=None))
    names = _names(reading, graph, ("label", "name"))
    return _links(
        reading, graph, names, flags.get("directed", False), flags.get("multigraph", False)
    )


def _parse(reading: Reading, kind: str, parse: Any) -> nx.MultiDiGraph:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return parse()
    except Exception as error:  # NetworkX lets its parsers' own errors through
        raise reading.error(f"this is not valid {kind} ({error}). Export it again.") from None


def _names(reading: Reading, graph: nx.Graph, attributes: Sequence[str]) -> list[str]:
    for attribute in attributes:
        labels = [tidy(str(data.get(attribute, ""))).strip() for data in graph.nodes.values()]
        if all(labels) and len(set(labels)) == len(labels):
            reading.notes.append(f"Nodes are named by their {attribute}.")
            return labels
        if any(labels):
            reading.warnings.append(
                f"Not every node has a {attribute} of its own, so none is used."
            )
    reading.notes.append("Nodes are named by their id.")
    names = [str(node) for node in graph]
    if len(set(names)) < len(names):
        raise reading.error("two nodes have the same id. Give each its own.")
    return names


def _links(reading: Reading, graph: Any, names: list[str], directed: bool, parallel: bool) -> Links:
    reading.allow_only("a graph file", "weight", "parallel")
    position = {node: i for i, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    tails, heads = (np.array([position[e[end]] for e in edges], dtype=np.int64) for end in (0, 1))
    places = [f"edge {names[u]}–{names[v]}" for u, v in zip(tails, heads, strict=True)]
    records = _records(graph, "edge", [data for *_, data in edges])
    attribute = None if reading.unweighted else _weight_attribute(reading, records)
    if attribute is None:
        weights = np.ones(len(edges))
    else:
        weights = _values(reading, records, attribute, places)
    links = Links(names, tails, heads, weights, places.__getitem__, directed, parallel)
    records = _records(graph, "node", list(graph.nodes.values()))
    # Other spellings, such as "frequency", are as likely to be counts.
    for attribute in _attributes(records):
        if attribute.casefold() == "omega":
            links.omega = _values(reading, records, attribute, [f"node {name}" for name in names])
            reading.notes.append(f"ω is from the node attribute {short(attribute)}.")
    return links


def _records(graph: Any, kind: str, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    defaults = graph.graph.get(f"{kind}_default")
    return [defaults | record for record in records] if isinstance(defaults, dict) else records


def _attributes(records: Sequence[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(name for record in records for name in record))


def _weight_attribute(reading: Reading, records: Sequence[Mapping[str, Any]]) -> str | None:
    present = _attributes(records)
    if reading.weight is not None:
        found = [name for name in present if name == reading.weight]
        if not found:
            raise reading.error(
                f"no edge has the attribute {short(reading.weight)}. "
                f"The attributes are: {name_list(present) or 'none'}."
            )
    else:
        best, other = ([n for n in present if headers.key(n) in kind] for kind in headers.WEIGHTS)
        found = best or other
    numeric = [
        name
        for name in present
        if headers.key(name) not in headers.ROW_LABELS | {"label", "name"}
        and all(is_numeric(str(record.get(name, 0))) for record in records[:50])
    ]
    if len(found) > 1 or (numeric and not found):
        raise reading.error(
            "it is unclear which edge attribute, if any, is the coupling: there are "
            f"{name_list(present)}. Choose one, as in "
            f"{reading.option('weight', (found or numeric)[0])}, or set K = 1 with "
            f"{reading.option('unweighted')}."
        )
    reading.notes.append(
        f"K is from the edge attribute {short(found[0])}." if found else "Every edge has K = 1."
    )
    return found[0] if found else None


def _values(
    reading: Reading, records: Sequence[Mapping[str, Any]], attribute: str, places: Sequence[str]
) -> Floats:
    values = [record.get(attribute, "") for record in records]
    cells = [StoredNumber.of(v) if type(v) in (int, float) else str(v).strip() for v in values]
    # The formats prescribe a decimal point, as a comma-separated file implies one.
    return read_numbers(reading, Table([], ","), cells, places.__getitem__, lambda _: attribute)
