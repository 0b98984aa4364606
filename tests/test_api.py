"""What is public stays so. ``python tests/test_api.py`` adds new names and arguments to the fixture."""

import ast
import graphlib
import importlib
import inspect
import json
import re

import mcx
from support import FIXTURES, ROOT

PINNED = FIXTURES / "api.json"
HOMES = ["mcx", "mcx.engines.classic", *(f"mcx.{name}" for name in mcx._PACKAGES)]
ROWS = [
    ["_arguments", "_doubts", "_html", "_memory", "_scipy_pickles", "_simd", "_stored"],
    ["_legacy"],
    ["_immutable"],
    ["engines"],
    ["generator"],
    ["stats", "random", "_info"],
    ["_runtime"],
    ["_points"],
    ["sampling", "qmc"],
    ["_approximation"],
    ["integration", "mcmc", "_numba"],
    ["fitting", "simulation", "quality"],
    ["plot", "cli"],
    ["__main__", "__init__"],
]


def arguments(function):
    """As "name", or "name=" if it has a default; after "*", only by name."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return ""
    words = [each.name + "=" * (each.default is not each.empty) for each in parameters if each.name != "self"]
    words.insert(len(words) - sum(each.kind >= each.KEYWORD_ONLY for each in parameters), "*")
    return " ".join(words)


def surface():
    found = {}
    for home in map(importlib.import_module, HOMES):
        for name in home.__all__:
            value, path = getattr(home, name), f"{home.__name__}.{name}"
            found[path] = arguments(value.__init__ if isinstance(value, type) else value)
            owners = [kind for kind in getattr(value, "__mro__", ()) if kind.__module__.startswith("mcx")]
            members = {key for kind in owners for key in [*vars(kind), *inspect.get_annotations(kind)]}
            found |= {f"{path}.{key}": arguments(getattr(value, key, None)) for key in sorted(members) if key[0] != "_"}
    return found


def test_nothing_is_lost_and_nothing_is_public_by_accident():
    pinned, found = json.loads(PINNED.read_text()), surface()
    assert found.keys() == pinned.keys()
    for name, old in pinned.items():
        (ordered, _, named), (now_ordered, _, now_named) = old.partition("*"), found[name].partition("*")
        assert now_ordered.startswith(ordered), name
        assert set(named.split()) <= set(now_named.split()), name


def test_imports_point_one_way():
    for path in (path for path in (ROOT / "mcx").rglob("*") if path.suffix in (".py", ".pyx", ".pxd")):
        if path.parent.name == "_legacy" and path.stem.endswith("_map"):  # nothing imports those
            continue
        own = path.relative_to(ROOT / "mcx").with_suffix("").parts[0]
        above = {name for row in ROWS[: next(k for k, row in enumerate(ROWS) if own in row)] for name in row}
        used = set(re.findall(r"^\s*from mcx(?:\.| import )(\w+)", path.read_text("utf-8"), re.MULTILINE))
        assert used - {"__version__"} <= above | {own}, path


def test_no_modules_import_each_other():
    """That includes imports for type checking, and those inside functions."""
    paths = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "mcx").rglob("*.py")}
    graph = {}
    for name, path in paths.items():
        imports = [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)]
        named = {each for node in imports for each in (node.module, *(f"{node.module}.{x.name}" for x in node.names))}
        graph[name] = named & paths.keys()
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(paths)


if __name__ == "__main__":
    known = json.loads(PINNED.read_text()) if PINNED.exists() else {}
    PINNED.write_text(json.dumps(dict(sorted((known | surface()).items())), indent=0) + "\n")
