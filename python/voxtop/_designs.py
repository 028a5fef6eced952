"""Optimizing one design, and looking at it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt

from ._errors import InputError
from ._library import Array, PathLike, call, must_be_positive
from ._problem import Result, Subject, problem_of, shipment_of, unpack_result


@dataclass(frozen=True, eq=False)
class Step:
    """One iteration of a run."""

    iteration: int
    compliance: float
    objective: float
    volume_fraction: float
    density: Array = field(repr=False)


def flags_of(settings: Mapping[str, Any]) -> dict[str, str]:
    """Writes keywords as the flags of simp run."""
    flags = {}
    for name, value in settings.items():
        if getattr(value, "ndim", None) == 0:
            value = value.item()
        if not isinstance(value, str | int | float | None):
            raise InputError(f"{name} takes one number or word, and not {value!r}")
        if value is not None:
            flags[name.replace("_", "-")] = str(value)
    return flags


def optimize(
    problem: Subject,
    *,
    start: npt.ArrayLike | Result | None = None,
    constraints: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    verify: bool | None = None,
    on_step: Callable[[Step], object] | None = None,
    device: str = "auto",
    **settings: Any,
) -> Result:
    """Runs SIMP, from a uniform density unless start gives one.

    The settings override the problem's. They are the flags of simp run, with underscores: volume, volume_of_space,
    mass, iterations, radius, min_size, symmetry, extrusion, objective, method, penalty, tolerance and so on.

    constraints replaces the problem's, with dicts such as {"criterion": "relaxed_stress", "max": 1}. verify ends the
    run with the check of its part, which is the default for a problem file, a deck or Problem(...). An exception in
    on_step ends the run.
    """

    def report(event: dict[str, Any]) -> None:
        compliance, objective, volume = event["figures"].tolist()
        if on_step:
            on_step(Step(event["iteration"], compliance, objective, volume, event["density"]))

    if isinstance(constraints, Mapping):
        constraints = [constraints]
    if constraints is not None:
        constraints = [{key: np.asarray(value).tolist() for key, value in each.items()} for each in constraints]
    shipment = call(
        "optimize",
        report,
        start=shipment_of(problem_of(problem), start),
        settings=flags_of(settings),
        constraints=constraints,
        verify=verify,
        report_steps=on_step is not None,
        device=device,
    )
    return unpack_result(shipment)


@dataclass(frozen=True, eq=False)
class Case:
    """The response to one load case. Stress and strain are at the voxels' centres, as xx, yy, zz, yz, xz, xy."""

    name: str
    compliance: float
    displacement: Array = field(repr=False)
    reaction: Array = field(repr=False)
    stress: Array = field(repr=False)
    strain: Array = field(repr=False)
    von_mises: Array = field(repr=False)
    buckling_factors: Array
    buckling_modes: Array = field(repr=False)


@dataclass(frozen=True, eq=False)
class Analysis:
    """A design's solve."""

    volume: float
    mass: float
    underpinned: bool
    cases: list[Case]


def analyze(
    design: Subject,
    density: npt.ArrayLike | None = None,
    *,
    binary: bool = False,
    penalty: float = 1,
    buckling: int = 0,
    tolerance: float | None = None,
    element: str | None = None,
    device: str = "auto",
) -> Analysis:
    """Solves a result, or a problem with a density; without one it is solid. buckling counts the modes to find."""
    must_be_positive(penalty=penalty, tolerance=tolerance)
    solver = {"penalty": penalty, "tolerance": tolerance, "element": element}
    reply = call(
        "analyze", design=shipment_of(design, density), binary=binary, solver=solver, buckling=buckling, device=device
    )
    return Analysis(**{**reply, "cases": [Case(**case) for case in reply["cases"]]})


def verify(
    design: Subject,
    density: npt.ArrayLike | None = None,
    *,
    binary: bool = False,
    refine: int | None = None,
    device: str = "auto",
) -> dict[str, Any]:
    """Checks the smooth part that an STL export holds, and returns what simp verify --json prints."""
    must_be_positive(refine=refine)
    return dict(call("verify", design=shipment_of(design, density), binary=binary, refine=refine, device=device))


def export(
    design: Subject,
    path: PathLike,
    *,
    density: npt.ArrayLike | None = None,
    fields: str | Sequence[str] = (),
    case: str | None = None,
    binary: bool = False,
    buckling: int = 0,
    threshold: float | None = None,
    smoothing: bool = True,
    unit: str | None = None,
    view: str | None = None,
    cut: str | None = None,
    overwrite: bool = False,
    device: str = "auto",
) -> None:
    """Writes a file as simp export does. Its extension picks the format, and .npz is a result."""
    options = {
        "fields": names_of(fields),
        "case": case,
        "bucklingModes": buckling,
        "surface": {"threshold": threshold, "noSmoothing": not smoothing},
        "unit": unit,
    }
    call(
        "export",
        design=shipment_of(design, density),
        path=path,
        binary=binary,
        options=options,
        view=view,
        cut=cut,
        overwrite=overwrite,
        device=device,
    )


def names_of(names: str | Sequence[str]) -> list[str]:
    """Takes a list, or text with commas."""
    return [name.strip().lower() for name in (names.split(",") if isinstance(names, str) else names)]
