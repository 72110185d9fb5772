"""What the site adds to the pages: their order, their examples' output, and mathematics offline."""

import ast
import contextlib
import io
import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from matplotlib.figure import Figure
from sphinx.application import Sphinx

TASKS = [
    *("tutorial", "census", "priors", "drivers", "harvest"),
    *("growth-curves", "together", "own-model"),
]
CONTENTS = {
    "Learn": [f"docs/{page}" for page in TASKS],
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


def extend(app: Sphinx, name: str, source: list[str]) -> None:
    if name == "README":
        for caption, pages in CONTENTS.items():
            source[0] += "\n".join(
                ["\n```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```\n"]
            )
    elif name.removeprefix("docs/") in TASKS:
        folder, scope = Path(app.srcdir) / "build" / "examples" / name, {}
        shutil.copytree(Path(app.srcdir) / "data", folder / "data", dirs_exist_ok=True)
        with contextlib.chdir(folder):
            source[0] = EXAMPLE.sub(lambda found: found[0] + shown(found, scope, name), source[0])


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
    app.connect("build-finished", add_index)
