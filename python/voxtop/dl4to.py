"""A solver that DL4TO takes in place of its own: problem.pde_solver = voxtop.dl4to.Solver()."""

import copy
from typing import Any, TypeAlias

import numpy as np
import torch

from ._problem import Problem
from ._solver import solver_for
from .torch import fields

__all__ = ["Solver", "convert"]

Response: TypeAlias = tuple[torch.Tensor, torch.Tensor, torch.Tensor]

# Where DL4TO's nine components of stress, row by row, are among our six.
_NINE_OF_SIX = [0, 5, 4, 5, 1, 3, 4, 3, 2]


def _parts_of(problem: Any) -> dict[str, Any]:
    return {
        "supports": problem.Ω_dirichlet,
        "forces": problem.F,
        "voxel": torch.as_tensor(problem.h),
        "young": float(problem.E),
        "poisson": float(problem.ν),
        "yield_stress": float(problem.σ_ys),
    }


def convert(problem: Any) -> Problem:
    """Makes one of our problems of one of DL4TO's."""
    space = problem.Ω_design
    return Problem.from_arrays(space, solid_under_loads=False, name=problem.name or "problem", **_parts_of(problem))


class Solver:
    """Finite elements behind the interface of DL4TO's PDESolver. The options are those of voxtop.Solver."""

    assemble_tensors_when_passed_to_problem = False

    def __init__(
        self,
        *,
        tolerance: float | None = None,
        floor: float | None = None,
        element: str | None = None,
        device: str = "auto",
    ) -> None:
        # DL4TO sets an attribute named device, for its tensors.
        self._options = {"tolerance": tolerance, "floor": floor, "element": element, "device": device}
        self._converted: tuple[dict[str, Any], Problem] | None = None

    def clone(self) -> "Solver":
        return copy.copy(self)

    def __call__(self, solution: Any, p: float = 1.0, binary: bool = False) -> Response:
        return self.solve_pde(solution, p=p, binary=binary)

    def solve_pde(self, solution: Any, p: float = 1.0, binary: bool = False) -> Response:
        """Gives the displacement [3, X, Y, Z], the stress [9, X, Y, Z] and the von Mises stress [1, X, Y, Z].

        As DL4TO's own does, it keeps a solution's first solve whatever p is later: SIMP solves at 3, and its criteria
        then ask at 1.
        """
        slot = "u_binary" if binary else "u"
        kept: Response | None = getattr(solution, f"_voxtop_{slot}", None)
        if kept is not None and kept[0] is getattr(solution, slot):
            return kept
        solver = solver_for(self._problem_of(solution.problem), **self._options)
        density = solution.get_θ(binary=binary)[0]
        moved, stress, von_mises = fields(solver, density, ("voxel_displacement", "stress", "von_mises"), p)
        response = moved[0].movedim(-1, 0), stress[0].movedim(-1, 0)[_NINE_OF_SIX], von_mises
        setattr(solution, slot, response[0])
        setattr(solution, f"_voxtop_{slot}", response)
        return response

    def _problem_of(self, problem: Any) -> Problem:
        """Converts again if the problem has changed. All voxels are free, since a Solution forces its own density."""
        parts = _parts_of(problem)
        if self._converted is None or not all(_is_same(self._converted[0][name], parts[name]) for name in parts):
            converted = Problem.from_arrays(np.full(problem.shape, -1), solid_under_loads=False, **parts)
            self._converted = copy.deepcopy(parts), converted
        return self._converted[1]


def _is_same(old: Any, new: Any) -> bool:
    return torch.equal(old.to(new.device), new) if isinstance(new, torch.Tensor) else bool(old == new)
