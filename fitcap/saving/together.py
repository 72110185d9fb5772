"""A joint fit, to and from its file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from fitcap.errors import DataError
from fitcap.likelihoods.binding import bind
from fitcap.models.base import Model
from fitcap.models.registry import get_model
from fitcap.numerics.quiet import quiet
from fitcap.pooling.common import CommonParameters
from fitcap.pooling.joint import Joint
from fitcap.pooling.laplace import settle
from fitcap.pooling.request import Request
from fitcap.pooling.starts import Assembly, arranged
from fitcap.saving.parts import read_options, read_series
from fitcap.saving.schema import JOINT_FORMAT, DamagedFile
from fitcap.saving.writing import described, needs_latest_format, write, written_series
from fitcap.support.output import Place

_SAME_LOGLIK = 0.01  # For each series: far more than a change of solver could make.


@quiet
def save(assembly: Assembly, request: Request, joint: Joint, path: Place) -> None:
    """See `JointFit.save`."""
    parameters, series = joint.parameters, {}
    for (name, alone), member, mode in zip(
        assembly.alone.items(), joint.members, joint.modes, strict=True
    ):
        series[name] = {
            "values": _plain(member.values(mode.z[None])),
            "alone": [_plain(values) for values in alone],
            "data": written_series(member.likelihood.problem.series),
        }
    likelihoods = [*assembly.likelihoods.values()]
    document = {
        "format": JOINT_FORMAT,
        "format_version": 2
        if request.covariates or any(map(needs_latest_format, likelihoods))
        else 1,
        **described(request.model, likelihoods[0].name, request.options),
        "roles": request.roles(likelihoods),
        **({"covariates": request.covariates} if request.covariates else {}),
        "correlated": bool(parameters.is_correlated),
        "results": {
            "values": parameters.values(joint.whole),
            "correlations": joint.whole[parameters.level_count + len(parameters.random) :].tolist(),
            "converged": bool(joint.converged),
            "loglik": -joint.deviance / 2,
        },
        "series": series,
        "left_out": assembly.left_out,
    }
    write(document, path, [file for each in likelihoods for file in each.problem.series.files])


def restored_joint(
    document: Mapping[str, Any], named: Model | str
) -> tuple[Assembly, Request, Joint]:
    """The joint fit at its saved values, which must give its saved likelihood."""
    roles, saved, results = document["roles"], document["series"], document["results"]
    try:
        model = get_model(named)
        shared = tuple(name for name, role in roles.items() if role == "shared")
        random = {name: role for name, role in roles.items() if role != "shared"}
        request = Request(
            model,
            document["noise"],
            read_options(document, model),
            shared,
            random,
            document["correlated"],
            covariates=document.get("covariates") or {},
        )
        likelihoods = {
            name: bind(request.noise, request.problem(read_series(entry["data"])))
            for name, entry in saved.items()
        }
        alone = {name: [*entry["alone"]] for name, entry in saved.items()}
        assembly = Assembly(likelihoods, alone, document["left_out"])
        members, parameters = arranged(
            assembly, request, [each["values"] for each in saved.values()]
        )
        whole, common, modes = _whole(parameters, results), len(parameters.common), []
        root = parameters.root(whole)
        for member, level, entry in zip(
            members, parameters.centres(whole), saved.values(), strict=True
        ):
            z = member.encode({name: np.float64(v) for name, v in entry["values"].items()})[0]
            u = np.linalg.pinv(root) @ (z[:common] - level)
            modes.append(settle(member, level, root, u, z[common:], np.inf))
    except (DataError, KeyError, IndexError, ValueError) as error:
        raise DamagedFile(f"it cannot be restored ({str(error).split('. ')[0]})") from None
    joint = Joint(members, parameters, whole, modes)
    if not abs(joint.deviance / 2 + results["loglik"]) < _SAME_LOGLIK * len(members):
        raise DamagedFile(f"with the saved values, {model.name} does not give the saved likelihood")
    joint.converged = results["converged"]
    return assembly, request, joint


def _whole(parameters: CommonParameters, results: Mapping[str, Any]) -> Any:
    values = results["values"]
    levels = [each.chart.coordinate(values[each.name]) for each in parameters.common]
    levels += [each.chart.coordinate(values[each.term.q]) for each in parameters.slopes]
    spreads = [values[f"{e.name}_spread"] / e.spread_unit for e in parameters.common if e.is_random]
    return np.array([*levels, *spreads, *results["correlations"]], dtype=np.float64)


def _plain(values: Mapping[str, Any]) -> dict[str, float]:
    return {name: float(np.squeeze(value)) for name, value in values.items() if name.isidentifier()}
