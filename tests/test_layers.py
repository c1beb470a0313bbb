"""Imports point one way, as docs/architecture.md says."""

import ast
from pathlib import Path

import pfail
import pfail_kernels

# Each may import only those before it.
LAYERS = """
    version errors display textfile options allocation basis verdict result
    model elements data scenario compiler execution methods driving
    storage running comparison sizing reporting plots cli __main__ __init__
""".split()  # noqa: SIM905


def imported(path):
    """The dotted names that a file imports when it runs."""
    waiting = [ast.parse(path.read_text(encoding="utf-8"))]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            waiting += ast.iter_child_nodes(node)


def test_no_part_imports_a_later_one():
    root = Path(pfail.__file__).parent
    for path in root.rglob("*.py"):
        own = LAYERS.index(path.relative_to(root).parts[0].removesuffix(".py"))
        for name in imported(path):
            if name.startswith("pfail."):
                assert LAYERS.index(name.split(".")[1]) <= own, f"{path} imports {name}"


def test_the_kernels_know_nothing_of_the_engine():
    for path in Path(pfail_kernels.__file__).parent.rglob("*.py"):
        assert "pfail" not in {name.split(".")[0] for name in imported(path)}, path
