"""The differentiable operations on NumPy arrays, which voxtop.torch and voxtop.jax put on their graphs."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._designs import flags_of
from ._errors import InputError
from ._library import Array, call, must_be_positive
from ._openmp import release_cores
from ._solver import Solver

_QUICK_SECONDS = 0.2


def _run(operation: str, solver: Solver, density: Array, **arguments: Any) -> Any:
    designs = math.prod(solver._batch_axes(density.shape))
    handle = solver._handle(designs)
    arguments.update(density=density.reshape(designs, -1), is_double=density.dtype == np.float64)
    release_cores()
    began = time.perf_counter()
    reply = call(operation, is_quick=handle.is_quick, solver=handle.number, **arguments)
    handle.is_quick = time.perf_counter() - began < _QUICK_SECONDS
    return reply


def _checked(penalty: float) -> float:
    must_be_positive(penalty=penalty)
    return float(penalty)


@dataclass(frozen=True)
class Criterion:
    """A value for each design."""

    solver: Solver
    text: str
    penalty: float

    def run(self, density: Array, truth: Array | None, wants_gradient: bool) -> tuple[Array, Array | None]:
        """Gives the values, and their gradients if those are wanted and exist."""
        axes = self.solver._batch_axes(density.shape)
        if truth is not None and math.prod(self.solver._batch_axes(truth.shape, "truth")) != math.prod(axes):
            raise InputError(f"the truth has shape {truth.shape}, but the density has {density.shape}")
        target = np.empty(density.shape) if wants_gradient else None
        arguments = {"text": self.text, "penalty": _checked(self.penalty), "truth": truth, "gradient": target}
        reply = _run("criterion", self.solver, density, **arguments)
        # A quick call has written to the target, and any other sends its copy of it.
        return reply["values"].reshape(axes), reply.get("gradient", target) if reply["has_gradient"] else None


@dataclass(frozen=True)
class Fields:
    """Fields of one solve, or else the filtered density."""

    solver: Solver
    arguments: dict[str, Any]

    @classmethod
    def of_solve(cls, solver: Solver, names: Sequence[str], penalty: float) -> "Fields":
        fields = cls(solver, {"names": list(names), "penalty": _checked(penalty)})
        if not names or not set(names) <= fields._own_axes().keys():
            raise InputError(f"the fields are {names}; the choices are {', '.join(fields._own_axes())}")
        if len({len(problem.cases) for problem in solver.problems}) > 1:
            raise InputError("the fields of a batch need problems with the same number of load cases; criteria do not")
        return fields

    @classmethod
    def of_filter(cls, solver: Solver, sharpness: float, **settings: Any) -> "Fields":
        return cls(solver, {"filter": {"settings": flags_of(settings), "sharpness": float(sharpness)}})

    def _own_axes(self) -> dict[str, tuple[int, ...]]:
        problem = self.solver.problems[0]
        voxels = (len(problem.cases), *problem.shape)
        nodes = (len(problem.cases), *(side + 1 for side in problem.shape))
        return {
            "displacement": (*nodes, 3),
            "voxel_displacement": (*voxels, 3),
            "stress": (*voxels, 6),
            "von_mises": voxels,
        }

    def shapes(self, density_shape: Sequence[int]) -> list[tuple[int, ...]]:
        axes = self.solver._batch_axes(density_shape)
        if "filter" in self.arguments:
            return [tuple(density_shape)]
        return [axes + self._own_axes()[name] for name in self.arguments["names"]]

    def run(self, density: Array) -> list[Array]:
        results = _run("fields", self.solver, density, **self.arguments)
        return [result.reshape(shape) for result, shape in zip(results, self.shapes(density.shape), strict=True)]

    def pull(self, density: Array, seeds: Sequence[Array | None]) -> Array:
        """Takes a loss's gradients by the fields to its gradient by the density."""
        if not all(seed is None or np.isfinite(seed).all() for seed in seeds):
            # Mixed-precision training counts on an overflow to reach the weights' gradients.
            return np.full(density.shape, np.nan)
        designs = math.prod(self.solver._batch_axes(density.shape))
        rows = [None if seed is None else seed.reshape(designs, -1) for seed in seeds]
        gradient: Array = _run("fields", self.solver, density, seeds=rows, **self.arguments)
        return gradient.reshape(density.shape)
