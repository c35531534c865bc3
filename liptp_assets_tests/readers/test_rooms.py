import ast
import graphlib
from pathlib import Path

import liptp_assets.readers

READERS = Path(liptp_assets.readers.__file__).parent
ROOMS = ["files", "exports", "design", "folder"]


def imports():
    """Each module of the readers, with those that it imports."""
    graph = {}
    for path in READERS.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        names = {
            name.removeprefix("liptp_assets.readers.")
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.module.startswith("liptp_assets.readers")
            for name in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
        }
        module = ".".join(path.relative_to(READERS).with_suffix("").parts)
        graph[module.removesuffix(".__init__")] = names
    return {module: (names & graph.keys()) - {module} for module, names in graph.items()}


def test_data_goes_one_way():
    graph, depth = imports(), {room: index for index, room in enumerate(ROOMS)}
    graphlib.TopologicalSorter(graph).prepare()
    edges = {(a.split(".")[0], b.split(".")[0]) for a, names in graph.items() for b in names}
    assert [(a, b) for a, b in edges if depth.get(b, -1) > depth.get(a, len(ROOMS))] == []
