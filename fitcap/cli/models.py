"""`fitcap models`."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fitcap.cli import outputs, terminal

if TYPE_CHECKING:
    from fitcap.display.document import Document
    from fitcap.models.base import Model

_KINDS = {"none": "No capacity", "constant": "Constant capacity", "changing": "Changing capacity"}


def run(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="A model to describe in full.")
    ] = None,
    as_json: outputs.AsJson = False,
) -> None:
    """List the models, or describe one.

    \b
    Examples:
      fitcap models
      fitcap models thornley-france
    """
    import fitcap

    models = [fitcap.get_model(each) for each in (fitcap.list_models() if name is None else [name])]
    if as_json:
        terminal.write(json.dumps({"models": list(map(_record, models))}, indent=2) + "\n")
    else:
        terminal.show(_catalogue(models) if name is None else _description(*models))


def _catalogue(models: list["Model"]) -> "Document":
    from fitcap.display.document import Document, Section, TextTable

    sections = [Section("", ["D is a driver, such as a food index. For more: fitcap models NAME"])]
    for kind, heading in _KINDS.items():
        rows = [[model.name, model.equation] for model in models if model.capacity_kind == kind]
        sections.append(Section(heading, [TextTable(["name", "dynamics"], rows, "<<")]))
    return Document("Models", sections)


def _description(model: "Model") -> "Document":
    from fitcap.display.document import Document, Section, TextTable

    rows = [
        [p.name, p.domain.value, p.meaning, "" if p.default is None else f"{p.default:g}"]
        for p in model.parameters
    ]
    table = TextTable.of(["name", "domain", "meaning", "held, unless --free, at"], rows, "<<<<")
    needs = ["It needs a driver D: give --driver or --driver-file."] * model.needs_driver
    return Document(
        f"{model.name}: {model.equation}",
        [Section("", [_summary(model), *needs]), Section("Parameters", [table])],
    )


def _record(model: "Model") -> dict[str, Any]:
    return {
        "name": model.name,
        "equation": model.equation,
        "summary": _summary(model),
        "capacity": model.capacity_kind,
        "needs_driver": model.needs_driver,
        "is_map": model.is_map,
        "parameters": [
            {"name": p.name, "meaning": p.meaning, "domain": p.domain.value, "default": p.default}
            for p in model.parameters
        ],
    }


def _summary(model: "Model") -> str:
    return (model.__doc__ or "").partition("\n")[0]
