"""What the site adds to the pages: their order, examples' output, the reference and MathML."""

import ast
import contextlib
import inspect
import io
import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from matplotlib.figure import Figure
from promised import members_by_class
from sphinx.application import Sphinx

import fitcap
import fitcap.theory

TASKS = [
    *("tutorial", "census", "priors", "drivers", "harvest"),
    *("growth-curves", "together", "own-model"),
]
CONTENTS = {
    "Learn": [f"docs/{page}" for page in (*TASKS, "coming-from")],
    "Notebooks": [f"notebooks/{name}" for name in ("us_census", "food", "recovery", "papers")],
    "Look up": [
        *(
            f"docs/{page}"
            for page in ("data", "models", "results", "batch", "saving", "cli", "api")
        ),
        *("docs/site/reference", "docs/glossary", "data/README"),
    ],
    "How it works": [
        f"docs/{page}"
        for page in (
            "method",
            "posterior",
            "theory",
            "benchmarks",
            "references",
            "misprints",
            "architecture",
        )
    ],
}
EXAMPLE = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)
MEMBERS = members_by_class()


def extend(app: Sphinx, name: str, source: list[str]) -> None:
    if name == "README":
        for caption, pages in CONTENTS.items():
            source[0] += "\n".join(
                ["\n```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```\n"]
            )
    elif name == "docs/site/reference":
        source[0] += reference()
    elif name.removeprefix("docs/") in TASKS:
        folder, scope = Path(app.srcdir) / "build" / "examples" / name, {}
        shutil.copytree(Path(app.srcdir) / "data", folder / "data", dirs_exist_ok=True)
        with contextlib.chdir(folder):
            source[0] = EXAMPLE.sub(lambda found: found[0] + shown(found, scope, name), source[0])


def reference() -> str:
    """An autodoc directive for each public name, with only the members that docs/api.md lists."""
    homes = {name: module for module in (fitcap.theory, fitcap) for name in module.__all__}
    text = ""
    for name, module in sorted(homes.items(), key=lambda item: item[0].lower()):
        value = getattr(module, name)
        kind = "class" if inspect.isclass(value) else "function"
        text += f"\n.. auto{kind}:: {module.__name__}.{name}\n"
        # Attributes that only an instance has are described in the class's own docstring.
        if members := [each for each in MEMBERS.get(name, ()) if hasattr(value, each)]:
            text += f"   :members: {', '.join(members)}\n"
    return text


def hide_internals(app: Sphinx, what: str, name: str, obj, options, lines: list[str]) -> None:
    """Drop from a class's docstring the attributes that docs/api.md does not list."""

    def if_listed(entry: re.Match) -> str:
        is_listed = {*entry[1].split(", ")} & {*MEMBERS.get(name.rpartition(".")[2], ())}
        return entry[0] if is_listed else ""

    if what == "class":
        text = re.sub(
            r"^:ivar ([^:]+):.*\n(?: .*\n)*", if_listed, "\n".join([*lines, ""]), flags=re.M
        )
        lines[:] = text.splitlines()


def shown(example: re.Match, scope: dict, name: str) -> str:
    """Run an example, and return what it prints and draws as Markdown."""
    printed, images = io.StringIO(), ""
    for statement in ast.parse(example[1]).body:
        with contextlib.redirect_stdout(printed):
            run = eval if isinstance(statement, ast.Expr) else exec
            value = run(ast.unparse(statement), scope)
        if isinstance(value, Figure):
            value.savefig(file := f"{example.start()}-{statement.lineno}.png", dpi=110)
            images += f"\n\n![The plot that this example draws](/build/examples/{name}/{file})"
    return (f"\n\n```text\n{printed.getvalue()}```" if printed.getvalue() else "") + images


def write_math(writer, node: nodes.Element) -> None:
    """As MathML, which browsers draw with no script or font from elsewhere."""
    is_block = isinstance(node, nodes.math_block)
    math = convert(node.astext(), display="block" if is_block else "inline")
    writer.body.append(
        f'<div style="overflow-x: auto; padding: 0.5em 0">{math}</div>' if is_block else math
    )
    raise nodes.SkipNode


def keep_colons(app: Sphinx, what: str, name: str, obj, options, lines: list[str]) -> None:
    """Napoleon would take whatever precedes a property's first colon for its type."""
    if what in ("property", "attribute") and lines and ":" in lines[0]:
        lines[:0] = ["..", ""]  # An empty comment.


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir) / "README.html", Path(app.outdir) / "index.html")


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
    app.connect("source-read", extend)
    app.connect("autodoc-process-docstring", keep_colons, priority=400)
    app.connect("autodoc-process-docstring", hide_internals, priority=600)
    app.connect("build-finished", add_index)
