"""Imports point one way between the layers, and every library imported is declared."""

import ast
import re
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions

from tests.conftest import ROOT

#: From the bottom up, as in docs/architecture.md. A part may import only those before it.
LAYERS = [
    *("_types", "errors", "support", "numerics", "series", "reading", "datasets"),
    *("holder_rodrigo", "lmfit_bridge", "models", "theory", "likelihoods", "estimation"),
    *("uncertainty", "emcee_bridge", "resampling", "pooling", "selection", "saving", "display"),
    *("results", "batch", "cli", "__main__"),
]

TREES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        file.read_text(encoding="utf-8")
    )
    for file in ROOT.glob("fitcap/**/*.py")
}


def imports(node, *, deferred=False):
    """Each module that the code imports, and whether it waits for a call or a type checker."""
    match node:
        case ast.If(test=ast.Name(id="TYPE_CHECKING"), body=body):
            for statement in body:
                yield from imports(statement, deferred=True)
        case ast.Import(names=names):
            yield from ((alias.name, deferred) for alias in names)
        case ast.ImportFrom(module=module, names=names):
            for alias in names:
                submodule = f"{module}.{alias.name}"
                yield (submodule if submodule in TREES else module), deferred
        case _:
            for child in ast.iter_child_nodes(node):
                yield from imports(child, deferred=deferred or isinstance(node, ast.FunctionDef))


IMPORTS = {(name, *found) for name, tree in TREES.items() for found in imports(tree)}


def layer(module):
    return module.split(".")[1]


def test_no_layer_imports_one_above_it():
    upwards = {
        (importer, imported)
        for importer, imported, _ in IMPORTS
        if importer != "fitcap"
        and imported.startswith("fitcap.")
        and LAYERS.index(layer(imported)) > LAYERS.index(layer(importer))
    }
    assert upwards == set()


def private_names(tree):
    """Attributes with a leading underscore that the code reads from anything but itself."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and re.match(r"_[^_]", node.attr):
            if not re.fullmatch(r"self|cls|super\(\)", ast.unparse(node.value)):
                yield node.attr
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names if re.match(r"_[^_]", alias.name))


def own_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            yield getattr(node, "attr", None) or getattr(node, "id", None)


def test_no_package_reads_the_private_members_of_another():
    modules = {name: tree for name, tree in TREES.items() if name != "fitcap"}
    owners = {(layer(name), own) for name, tree in modules.items() for own in own_names(tree)}
    ours = {own for _, own in owners}
    trespasses = {
        (name, private)
        for name, tree in modules.items()
        for private in private_names(tree)
        if private in ours and (layer(name), private) not in owners
    }
    assert trespasses == set()


def test_no_import_makes_a_cycle_even_if_it_is_deferred():
    graph = TopologicalSorter()
    for importer, imported, _ in IMPORTS:
        if importer != "fitcap":
            graph.add(importer, imported)
    graph.prepare()  # Raises CycleError, which lists the modules.


def test_the_libraries_imported_are_those_declared():
    def names(requirements):
        return {re.match(r"[\w-]+", line)[0].lower().replace("_", "-") for line in requirements}

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    packages = {(imported.partition(".")[0], deferred) for _, imported, deferred in IMPORTS}
    # These are optional, so imported only on demand.
    extras = {("arviz", True), ("distributed", True), ("pyarrow", True)}
    required = {name for name, _ in packages - extras} - sys.stdlib_module_names - {"fitcap"}
    providers = packages_distributions()
    assert names(providers[package][0] for package in required) == names(project["dependencies"])
