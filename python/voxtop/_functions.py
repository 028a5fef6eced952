"""The functions that voxtop.torch and voxtop.jax both offer, written once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from ._designs import names_of
from ._layers import Criterion, Fields
from ._solver import Problems, solver_for

Tensor = TypeVar("Tensor")


@dataclass(frozen=True)
class Functions(Generic[Tensor]):
    """Takes a framework's two ways to put an operation on its graph."""

    apply_criterion: Callable[[Criterion, Tensor, Tensor | None], Tensor]
    apply_fields: Callable[[Fields, Tensor], Sequence[Tensor]]

    def criterion(
        self, problem: Problems, density: Tensor, text: str, *, truth: Tensor | None = None, penalty: float = 3
    ) -> Tensor:
        """Any criterion, or a weighted sum such as "log_compliance + 10*volume_constraint(limit=0.2)", per design.

        The terms of a sum share one solve.
        """
        return self.apply_criterion(Criterion(solver_for(problem), text, penalty), density, truth)

    def compliance(self, problem: Problems, density: Tensor, penalty: float = 3) -> Tensor:
        """fᵀu per design, summed over the weighted load cases. Its gradient takes no further solve."""
        return self.criterion(problem, density, "compliance_joule", penalty=penalty)

    def fields(
        self, problem: Problems, density: Tensor, names: str | Sequence[str], penalty: float = 3
    ) -> tuple[Tensor, ...]:
        """Several of displacement, voxel_displacement, stress and von_mises, from one solve and one adjoint solve."""
        return tuple(self.apply_fields(Fields.of_solve(solver_for(problem), names_of(names), penalty), density))

    def displacement(self, problem: Problems, density: Tensor, penalty: float = 3) -> Tensor:
        """That of the nodes, as [..., case, nx+1, ny+1, nz+1, 3]."""
        return self.fields(problem, density, "displacement", penalty)[0]

    def stress(self, problem: Problems, density: Tensor, penalty: float = 3) -> Tensor:
        """That at the voxels' centres, as [..., case, nx, ny, nz, 6] in the order xx, yy, zz, yz, xz, xy."""
        return self.fields(problem, density, "stress", penalty)[0]

    def von_mises(self, problem: Problems, density: Tensor, penalty: float = 3) -> Tensor:
        """The equivalent of stress, as [..., case, nx, ny, nz]."""
        return self.fields(problem, density, "von_mises", penalty)[0]

    def filter(
        self,
        problem: Problems,
        variables: Tensor,
        radius: float = 1.5,
        *,
        kind: str = "density",
        sharpness: float = 0,
        symmetry: str | None = None,
        extrusion: str | None = None,
    ) -> Tensor:
        """SIMP's filter, with a radius in voxels. Unless sharpness is 0, it then projects about 0.5."""
        settings = {"filter": kind, "radius": radius, "symmetry": symmetry, "extrusion": extrusion}
        return self.apply_fields(Fields.of_filter(solver_for(problem), sharpness, **settings), variables)[0]
