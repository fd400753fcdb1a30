"""Graphs in XML: GraphML, and the XMLBIF that Weka writes."""

from pathlib import Path
from xml.etree import ElementTree

from bene_ooc.model.errors import InputError
from bene_ooc.model.structure import Structure


def read_markup(path: Path, content: str) -> Structure:
    try:
        root = ElementTree.fromstring(content.strip())
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not GraphML ({error}): save it again") from error
    if root.tag == "BIF":
        return Structure.of(
            {
                family.findtext("FOR", ""): [given.text or "" for given in family.findall("GIVEN")]
                for family in root.findall(".//FOR/..")
            }
        )
    if (graph := root.find(".//{*}graph")) is None:
        raise InputError(f"{path} is XML, but holds no graph: give GraphML, or another format of network")
    default = "false" if graph.get("edgedefault") == "undirected" else "true"
    edges = {
        (edge.get("source", ""), edge.get("target", "")): edge.get("directed", default) in ("true", "1")
        for edge in root.findall(".//{*}edge")
    }
    if default == "false" and edges and not any(edges.values()):
        raise InputError(f"{path} holds an undirected graph, which is no Bayesian network: direct its edges")
    nodes = root.findall(".//{*}node")
    keys = [key.get("id") for key in root.findall("{*}key") if key.get("attr.name") in ("label", "name")]
    labels = {node.get("id", ""): data.text for node in nodes for data in node if data.get("key") in keys}
    return Structure(
        [node.get("id", "") for node in nodes],
        [ends for ends, directed in edges.items() if directed],
        [ends for ends, directed in edges.items() if not directed],
        {name: label for name, label in labels.items() if label},
    )
