import ast
import graphlib
from pathlib import Path

import liptp_assets.readers

READERS = Path(liptp_assets.readers.__file__).parent
PACKAGE = "liptp_assets.readers"
ROOMS = ["files", "exports", "design", "folder"]


def name_of(path):
    return ".".join(path.relative_to(READERS).with_suffix("").parts).removesuffix(".__init__")


def imports():
    """Each module of the readers, with those that it imports."""
    graph = {name_of(path): set() for path in READERS.rglob("*.py")}
    for path in READERS.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith(PACKAGE):
                module = node.module.removeprefix(PACKAGE).lstrip(".")
                names = [f"{module}.{alias.name}".lstrip(".") for alias in node.names]
                graph[name_of(path)] |= {name if name in graph else module for name in names}
    return graph


def test_data_goes_one_way():
    graph, depth = imports(), {room: index for index, room in enumerate(ROOMS)}
    graphlib.TopologicalSorter(graph).prepare()
    edges = {(a.split(".")[0], b.split(".")[0]) for a, names in graph.items() for b in names}
    assert [(a, b) for a, b in edges if depth.get(b, -1) > depth.get(a, len(ROOMS))] == []
