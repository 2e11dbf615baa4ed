"""The rules of docs/architecture.md, held against the source."""

import ast
import re
from collections import defaultdict

import pytest

from helpers import ROOT

CORE = ROOT / "core" / "phasebias"
LAYERS = [
    ["version", "messages", "progress", "address_space", "memory"],
    ["compiling", "lapack", "numerics", "dense", "hooks"],
    ["times", "names", "signals", "constellations", "circular", "docstrings"],
    ["storage", "parallel"],
    ["formats"],
    ["physics"],
    ["plots"],
    ["observations"],
    ["integers"],
    ["graph"],
    ["estimation"],
    ["network"],
    ["solutions", "simulation"],
    ["hosting"],
    ["verdict", "quality", "realtime"],
    ["reports"],
    ["workflows", "toolkit"],
    ["__init__"],
    ["cli", "__main__"],
]
LEVEL = {package: level for level, layer in enumerate(LAYERS) for package in layer}
FILES = {"storage", "formats", "observations"}
KNOWS_NOTHING_OF = {
    "storage": {"times", "names", "signals"},
    "physics": FILES,
    "plots": FILES,
    **dict.fromkeys(["integers", "graph", "estimation"], FILES | {"times", "names", "signals", "physics"}),
}
PRODUCT_NAMES = re.compile(r"great|ambupd|ambflag|\bupd|pride|\bsgg|cnes|sinex", re.IGNORECASE)
FORMAT_NAMES = re.compile(rf"{PRODUCT_NAMES.pattern}|rinex|sp3|dcb|antex|hatanaka|crx", re.IGNORECASE)
"""Storage lies below the formats, and may not name even the field's standard ones."""


def sources(*folders):
    return {path: ast.parse(path.read_text()) for folder in folders for path in sorted(folder.rglob("*.py"))}


def imports(tree):
    """Each imported module, with the name taken from it, wherever the import stands."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "relative imports hide their layer"
            yield from ((node.module, alias.name) for alias in node.names)


def packages_used(tree):
    for module, name in imports(tree):
        top, _, rest = module.partition(".")
        if top == "phasebias":
            yield rest.split(".")[0] or (name if name in LEVEL else "__init__")


def package_of(path):
    return path.relative_to(CORE).parts[0].removesuffix(".py")


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def foreign_private_names(tree):
    """The private names that a module imports, or reads from an object without defining them itself."""
    own = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            own.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            own.add(node.id)
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in ("self", "cls"):
            own.add(node.attr)
    used = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)} - own
    used |= {name for _, name in imports(tree)}
    return {name for name in used if is_private(name)} - {"_exit", "_replace", "_asdict"}


@pytest.fixture(scope="module")
def core():
    return sources(CORE)


@pytest.fixture(scope="module")
def plugins():
    return sources(ROOT / "plugins")


def test_no_import_points_up_the_layers(core):
    upward = {
        f"{path.relative_to(CORE)} imports {used}"
        for path, tree in core.items()
        for used in packages_used(tree)
        if LEVEL[used] > LEVEL[package_of(path)] or used in KNOWS_NOTHING_OF.get(package_of(path), ())
    }
    assert not upward


def test_packages_of_one_layer_do_not_import_each_other_both_ways(core):
    edges = {(package_of(path), used) for path, tree in core.items() for used in packages_used(tree)}
    assert not {(a, b) for a, b in edges if a != b and (b, a) in edges}


def test_the_core_imports_no_plugin(core):
    assert not [m for tree in core.values() for m, _ in imports(tree) if m.startswith("phasebias_")]


def test_a_plugin_imports_only_public_names_and_no_other_plugin(plugins):
    for path, tree in plugins.items():
        own = path.parent.name
        modules = {module for module, _ in imports(tree) if module.startswith("phasebias")}
        assert {m for m in modules if m.split(".")[0] != own} <= {"phasebias", "phasebias.toolkit"}, path


def test_no_module_uses_the_private_names_of_another(core, plugins):
    found = {
        path.name: names for path, tree in (core | plugins).items() if (names := foreign_private_names(tree))
    }
    assert not found


def test_the_search_for_private_names_finds_them():
    lines = ["from a import _b", "class C:", " def f(self, n):", "  self._own = n._layout", "  return n._own"]
    code = "\n".join(lines)
    assert foreign_private_names(ast.parse(code)) == {"_b", "_layout"}


def test_two_modules_share_a_name_only_as_a_command_and_its_workflow(core):
    homes = defaultdict(set)
    for path in core:
        if path.stem != "__init__":
            homes[path.stem].add(path.parent.name)
    shared = {name: folders for name, folders in homes.items() if len(folders) > 1}
    assert all(folders == {"cli", "workflows"} for folders in shared.values()), shared


def words_matching(names, tree):
    """The identifiers, strings and bytes of a module that hold one of `names`. Docstrings do not count."""
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if id(node) in docstrings:
            continue
        for field in ("value", "id", "attr", "name", "module"):
            word = getattr(node, field, None)
            if isinstance(word, bytes):
                word = word.decode("latin-1")
            if isinstance(word, str) and names.search(word.replace("update", "")):
                yield word


def test_only_formats_know_other_programs_files_by_name(core):
    """The commands may name them in their help, and docstrings may give them as examples."""
    found = set()
    for path, tree in core.items():
        if package_of(path) in ("formats", "cli"):
            continue
        names = FORMAT_NAMES if package_of(path) == "storage" else PRODUCT_NAMES
        found |= {f"{path.relative_to(CORE)}: {word[:40]}" for word in words_matching(names, tree)}
    assert not found


def test_the_search_for_names_of_formats_reads_bytes_too():
    code = "'A docstring on SP3.'\nread_dcb(b'COMPACT RINEX', 'update')"
    assert set(words_matching(FORMAT_NAMES, ast.parse(code))) == {"read_dcb", "COMPACT RINEX"}


def test_the_tests_mirror_the_packages():
    packages = {path.parent.name for path in CORE.glob("*/__init__.py")}
    tested = {path.parent.name for path in ROOT.glob("tests/*/test_*.py")}
    assert tested == packages | {"plugins", "release"}


def test_the_fit_shares_no_code_with_the_solver():
    for path, tree in sources(CORE / "verdict" / "fit", CORE / "verdict" / "scanning").items():
        modules = {module for module, _ in imports(tree)}
        assert not set(packages_used(tree)) & {"estimation", "graph", "integers", "hosting"}, path
        assert {module for module in modules if ".network" in module} <= {"phasebias.network.solution"}, path
