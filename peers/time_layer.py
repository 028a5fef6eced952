"""Times a compliance with its gradient, as a layer of PyTorch. Prints the compliance, and then the seconds of a pass.

time_layer.py warm PROBLEM STEPS   ours, each pass starting from the last one's solution
time_layer.py cold PROBLEM         ours, with a new solver for each pass
time_layer.py torch-fem PROBLEM    torch-fem's, by the faster of its preconditioners
"""

import sys
import time
from collections.abc import Callable

import torch

import voxtop
import voxtop.torch

TOLERANCE = 1e-5


def density_at(problem: voxtop.Problem, step: int) -> torch.Tensor:
    """Is peers/bench's: a lattice of blobs that drifts from step to step."""
    x, y, z = torch.meshgrid(*(torch.arange(side, dtype=torch.float64) for side in problem.shape), indexing="ij")
    return 0.5 + 0.45 * torch.sin(0.3 * x + 0.02 * step) * torch.cos(0.4 * y) * torch.cos(0.5 * z)


def timed(layer: Callable[[torch.Tensor], torch.Tensor], densities: list[torch.Tensor]) -> tuple[float, float]:
    began = time.perf_counter()
    for density in densities:
        compliance = layer(density.requires_grad_())
        compliance.backward()  # type: ignore[no-untyped-call]
    return compliance.item(), (time.perf_counter() - began) / len(densities)


def torch_fem(problem: voxtop.Problem, preconditioner: str) -> Callable[[torch.Tensor], torch.Tensor]:
    from torchfem import Solid
    from torchfem.materials import IsotropicElasticity3D
    from torchfem.mesh import cube_hexa

    torch.set_default_dtype(torch.float64)
    nodes, elements = cube_hexa(*(side + 1 for side in problem.shape), *map(float, problem.shape))
    model = Solid(nodes, elements, IsotropicElasticity3D(problem.material["young"], problem.material["poisson"]))
    x, y, z = nodes.round().long().T
    model.constraints = torch.tensor(problem.supports)[:, x, y, z].T.contiguous()
    model.forces = torch.tensor(problem.forces[0])[:, x, y, z].T.contiguous()
    voxels = tuple(nodes[elements].mean(1).long().T)
    solid = model.material.C.clone()

    def layer(density: torch.Tensor) -> torch.Tensor:
        model.material.C = (1e-6 + (1 - 1e-6) * density[voxels] ** 3).reshape(-1, 1, 1, 1, 1) * solid
        # Newton's tolerance is looser, so that it takes one linear solve.
        options = {"stol": TOLERANCE, "rtol": 10 * TOLERANCE, "method": "cg", "preconditioner": preconditioner}
        moved = model.solve(differentiable_parameters=density, **options)[0]
        return torch.sum(moved * model.forces)

    return layer


def measure(job: str, problem: voxtop.Problem, steps: int) -> tuple[float, float]:
    if job == "torch-fem":
        return min(
            (timed(torch_fem(problem, choice), [density_at(problem, 0)]) for choice in ("amg", "jacobi")),
            key=lambda result: result[1],
        )
    kept = voxtop.Solver(problem, tolerance=TOLERANCE)

    def layer(density: torch.Tensor) -> torch.Tensor:
        return voxtop.torch.compliance(kept if job == "warm" else voxtop.Solver(problem, tolerance=TOLERANCE), density)

    timed(layer, [density_at(problem, 0)])
    return timed(layer, [density_at(problem, step + 1 if job == "warm" else 0) for step in range(steps)])


if __name__ == "__main__":
    print(*measure(sys.argv[1], voxtop.load(sys.argv[2]), int(sys.argv[3]) if len(sys.argv) > 3 else 3))
