"""Predicting with our models, and judging many designs."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ._dataset import Dataset
from ._errors import InputError
from ._library import Array, PathLike, call, must_be_positive
from ._problem import Problem, Result, Sample, Subject, one_density, problem_of, shipment_of, unpack_result


def predict(
    problem: Subject,
    model: PathLike = "builtin",
    *,
    volume: float | None = None,
    refine: int = 0,
    device: str = "auto",
) -> Result:
    """Predicts with the built-in model, or with one that selto train made. refine spends so many solves on it."""
    must_be_positive(volume=volume)
    parcel = problem_of(problem)._parcel
    return unpack_result(call("predict", problem=parcel, model=model, volume=volume, refine=refine, device=device))


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A table of criteria. values has a column for each, in the order of ids, with NaN where there is no value."""

    ids: list[str] = field(repr=False)
    values: dict[str, Array] = field(repr=False)
    mean: dict[str, float]
    median: dict[str, float]
    fail_percent: float
    unfit_percent: float
    # Why each design fails that does, and why each sample could not be judged that could not.
    reasons: dict[str, str] = field(repr=False)
    errors: dict[str, str] = field(repr=False)
    # The same rows before refinement and after repair, if those were asked for.
    unrefined: "Evaluation | None" = field(default=None, repr=False)
    repaired: "Evaluation | None" = field(default=None, repr=False)


def _evaluation_of(table: dict[str, Any], errors: dict[str, str], **stages: Evaluation) -> Evaluation:
    fail, unfit = table["percents"].tolist()
    mean, median = ({name: float(pair[i]) for name, pair in table["summaries"].items()} for i in (0, 1))
    return Evaluation(table["ids"], table["values"], mean, median, fail, unfit, table["reasons"], errors, **stages)


def _ids_of(problems: Sequence[Problem]) -> list[str]:
    """The problems' names, or their places if two share one."""
    names = [problem.name for problem in problems]
    return names if len(set(names)) == len(names) else [str(place) for place in range(len(names))]


def _densities(designs: Any, ids: list[str], problems: Iterable[Problem]) -> list[Array]:
    if isinstance(designs, Mapping):
        by_id = {str(name): design for name, design in designs.items()}
        missing = [name for name in ids if name not in by_id]
        if missing:
            raise InputError(f"{len(missing)} samples have no design; the first is {missing[0]!r}")
        designs = [by_id[name] for name in ids]
    if len(designs) != len(ids):
        raise InputError(f"there are {len(designs)} designs for {len(ids)} samples")
    return [one_density(problem, design) for problem, design in zip(problems, designs, strict=True)]


def evaluate(
    samples: PathLike | Dataset | Subject | Iterable[Subject],
    designs: Any = None,
    *,
    model: PathLike | None = None,
    criteria: str | Sequence[str] = (),
    continuous: bool = False,
    refine: int = 0,
    repair: bool = False,
    physics: str | None = None,
    tolerance: float | None = None,
    device: str = "auto",
) -> Evaluation:
    """Judges designs as selto eval does, binarised unless continuous.

    The designs are a model's, or are given: as a path, a dict by id, or a list or stacked array in the samples' order.
    The samples' own are then the ground truth. With neither, those are judged themselves.
    """
    if model is not None and designs is not None:
        raise InputError("give designs or a model, and not both")
    source: dict[str, Any] = {"designs_path": designs} if isinstance(designs, str | os.PathLike) else {}
    has_arrays = designs is not None and not source
    if isinstance(samples, str | os.PathLike) and has_arrays:
        samples = Dataset(samples)
    if isinstance(samples, str | os.PathLike):
        source["path"] = samples
    elif isinstance(samples, Dataset):
        source.update(path=samples.path, ids=samples.ids)
        if has_arrays:
            source["designs"] = _densities(designs, samples.ids, (sample.problem for sample in samples))
    else:
        if isinstance(samples, Problem | Result | Sample):
            samples, designs = [samples], [designs]
        subjects = list(samples)
        problems = [problem_of(subject) for subject in subjects]
        source.update(samples=[shipment_of(subject) for subject in subjects], ids=_ids_of(problems))
        if has_arrays:
            source["designs"] = _densities(designs, source["ids"], problems)
    reply = call(
        "evaluate",
        **source,
        model=model,
        criteria=criteria if isinstance(criteria, str) else ",".join(criteria),
        continuous=continuous,
        refine=refine,
        repair=repair,
        solver={"physics": physics, "tolerance": tolerance},
        device=device,
    )
    errors = reply["errors"]
    stages = {name: _evaluation_of(reply[name], errors) for name in ("unrefined", "repaired") if reply[name]}
    return _evaluation_of(reply["table"], errors, **stages)
