"""GraphML by its specification, and GEXF with NetworkX."""

import io
import re
from collections import Counter
from collections.abc import Callable
from xml.etree.ElementTree import Element, TreeBuilder, tostring
from xml.parsers import expat

from .graphs import Edge, graph_links
from .links import Links
from .reading import Reading, short

_GEXF_NAMESPACE = "http://www.gexf.net/1.2draft"


def read_graphml(reading: Reading, text: str) -> Links:
    # NetworkX's reader knows neither mixed directions nor the defaults of keys for="all".
    root = _parse(reading, text, "GraphML")
    graph = _only_graph(reading, root)
    if graph.find("hyperedge") is not None:
        raise reading.error("a hyperedge joins more than two nodes. Export plain edges.")
    keys = root.findall("key")
    node_data, edge_data = (_data_reader(reading, keys, domain) for domain in ("node", "edge"))
    nodes = {_required(reading, node, "id"): node_data(node) for node in graph.findall("node")}
    by_default = graph.get("edgedefault", "undirected")
    edges = [
        Edge(
            _required(reading, edge, "source"),
            _required(reading, edge, "target"),
            _is_one_way(reading, edge.get("directed", by_default)),
            edge_data(edge),
        )
        for edge in graph.findall("edge")
    ]
    # igraph and yEd number their nodes n0, n1, ..., and Cytoscape by its SUID.
    is_numbered = list(nodes) == [f"n{i}" for i in range(len(nodes))]
    has_suid = any(_key_name(key) == "SUID" for key in keys)
    named_by = ("name", "label") if is_numbered or has_suid else ()
    return graph_links(reading, nodes, edges, named_by=named_by)


def read_gexf(reading: Reading, text: str) -> Links:
    import networkx as nx

    root = _parse(reading, text, "GEXF")
    graph = _only_graph(reading, root)
    if graph.get("mode") == "dynamic":
        reading.warnings.append("The graph changes with time. All its edges were read as present.")
    # NetworkX refuses mixed directions and knows few namespaces. It gets one plain kind of
    # file, whose edges are numbered, so that each one's direction can be looked up.
    by_default, one_way = graph.get("defaultedgetype", "undirected"), []
    elements = list(graph.iter("edge"))
    for number, edge in enumerate(elements):
        one_way.append(_is_one_way(reading, edge.attrib.pop("type", by_default)))
        edge.set("id", str(number))
        for end in ("source", "target"):
            _required(reading, edge, end)
        weights = {value.get("value") for value in edge.findall("*/attvalue[@for='weight']")}
        if len(weights) > 1 and not reading.unweighted:
            raise reading.error(
                "an edge's weight changes with time. Export one moment, or give "
                f"{reading.option('unweighted')}."
            )
    for attribute in graph.iter("attribute"):
        attribute.set("type", "string")  # NetworkX knows few of the types
    graph.set("defaultedgetype", "directed")
    root.set("xmlns", _GEXF_NAMESPACE)
    with reading.parsing("valid GEXF"):
        parsed = nx.read_gexf(io.BytesIO(tostring(root)))
    node_defaults, edge_defaults = (
        parsed.graph.get(f"{of}_default", {}) for of in ("node", "edge")
    )
    nodes = {
        node: node_defaults | {name: value for name, value in data.items() if value is not None}
        for node, data in parsed.nodes.items()
    }
    # The format's default weight is 1, and Gephi leaves that one out.
    if any("weight" in data for *_, data in parsed.edges(data=True)):
        edge_defaults = {"weight": 1.0} | edge_defaults
    edges = []
    for tail, head, data in parsed.edges(data=True):
        number = int(data["id"])
        if kind := elements[number].get("kind"):  # NetworkX drops it
            data["kind"] = kind
        edges.append(Edge(tail, head, one_way[number], edge_defaults | data))
    return graph_links(reading, nodes, edges, named_by=("label",))


def _parse(reading: Reading, text: str, kind: str) -> Element:
    """The tree, without namespaces. Entities are refused, as they can expand without end."""

    def start(tag: str, attributes: dict[str, str]) -> None:
        own = {name: value for name, value in attributes.items() if not re.search("^xmlns|:", name)}
        builder.start(tag.rpartition(":")[2], own)

    def refuse_entity(*_: object) -> None:
        raise reading.error("XML entities are not expanded. Remove the <!DOCTYPE ...> block.")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse_entity
    with reading.parsing(f"valid {kind}"):
        parser.Parse(text.lstrip(), True)
        return builder.close()


def _only_graph(reading: Reading, root: Element) -> Element:
    graphs = list(root.iter("graph"))
    if len(graphs) != 1:
        problem = "several or nested graphs" if graphs else "no graph"
        raise reading.error(f"the file has {problem}. Export one flat graph.")
    ids = Counter(_required(reading, node, "id") for node in graphs[0].iter("node"))
    reading.limit(len(ids), "nodes")
    if repeated := [name for name, times in ids.items() if times > 1]:
        raise reading.error(f"two nodes have the id {short(repeated[0])}. Give each its own.")
    return graphs[0]


def _required(reading: Reading, element: Element, attribute: str) -> str:
    if attribute not in element.attrib:
        raise reading.error(f"an element <{element.tag}> has no {attribute}. Export it again.")
    return element.attrib[attribute]


def _is_one_way(reading: Reading, word: str) -> bool:
    one_way = word.strip().lower() in ("directed", "true", "1")
    if not one_way and word.strip().lower() not in ("undirected", "mutual", "false", "0"):
        raise reading.error(f"{short(word)} is no direction. Give directed or undirected.")
    return one_way


def _key_name(key: Element) -> str:
    return key.get("attr.name", key.get("id", ""))


def _data_reader(
    reading: Reading, keys: list[Element], domain: str
) -> Callable[[Element], dict[str, str]]:
    """For nodes or for edges. Values stay text, so that a bad one can be refused by its edge."""
    own = [key for key in keys if key.get("for", "all") in (domain, "all")]
    # Some programs give one id to a key for nodes and to another for edges.
    names = {key.get("id"): _key_name(key) for key in keys + own}
    defaults = {_key_name(key): text for key in own if (text := key.findtext("default"))}

    def read(element: Element) -> dict[str, str]:
        found = dict(defaults)
        for data in element.findall("data"):
            if (key := _required(reading, data, "key")) not in names:
                raise reading.error(f"the key {short(key)} is not declared. Add a <key>.")
            if not len(data):
                found[names[key]] = data.text or ""
            elif label := data.findtext(f".//{domain.title()}Label"):  # yEd's graphics
                found["label"] = label
        return found

    return read
