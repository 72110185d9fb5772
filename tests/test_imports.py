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
    *("_types", "_shown", "errors", "digits", "source", "output", "series", "numerics"),
    *("reading", "datasets", "models", "theory", "inference", "sampling", "saving", "analysis"),
    *("batch", "display", "cli", "__main__"),
]
#: `fit` calls `compare`, and `backtest` calls `fit`.
PART_OF = {"fitting": "analysis"}
#: A result's methods, such as `Fit.plot`, import these when they are called.
ON_DEMAND = {"sampling", "saving", "display"}

TREES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        file.read_text(encoding="utf-8")
    )
    for file in ROOT.glob("fitcap/**/*.py")
}


def imports(node, *, deferred=False):
    """Each module that the code imports when it runs, and whether it waits for a call."""
    match node:
        case ast.If(test=ast.Name(id="TYPE_CHECKING")):
            pass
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
    part = module.split(".")[1]
    return PART_OF.get(part, part)


def test_no_layer_imports_one_above_it():
    upwards = {
        (importer, imported)
        for importer, imported, deferred in IMPORTS
        if imported.startswith("fitcap.")
        and LAYERS.index(layer(imported)) > LAYERS.index(layer(importer))
        and not (deferred and layer(imported) in ON_DEMAND)
    }
    assert upwards == set()


def test_modules_load_without_a_cycle():
    graph = TopologicalSorter()
    for importer, imported, deferred in IMPORTS:
        if not deferred:
            graph.add(importer, imported)
    graph.prepare()  # Raises CycleError, which lists the modules.


def test_the_libraries_imported_are_those_declared():
    def names(requirements):
        return {re.match(r"[\w-]+", line)[0].lower().replace("_", "-") for line in requirements}

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    packages = {(imported.partition(".")[0], deferred) for _, imported, deferred in IMPORTS}
    extras = {("arviz", True), ("distributed", True)}  # Optional, so imported only on demand.
    required = {name for name, _ in packages - extras} - sys.stdlib_module_names - {"fitcap"}
    providers = packages_distributions()
    assert names(providers[package][0] for package in required) == names(project["dependencies"])
