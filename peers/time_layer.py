"""Times a compliance with its gradient, as a layer of PyTorch. Prints the compliance, and then the seconds of a pass.

time_layer.py warm PROBLEM         ours, from the last solution; each line of input asks for so many passes
time_layer.py cold PROBLEM         ours, with a new solver for each pass
time_layer.py torch-fem PROBLEM    torch-fem's, by the faster of its preconditioners
"""

import itertools
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import torch

import voxtop
import voxtop.torch

TOLERANCE = 1e-5


def density_at(problem: voxtop.Problem, step: int) -> torch.Tensor:
    """Is peers/bench's: a lattice of blobs that drifts from step to step."""
    x, y, z = np.indices(problem.shape)
    return torch.from_numpy(0.5 + 0.45 * np.sin(0.3 * x + 0.02 * step) * np.cos(0.4 * y) * np.cos(0.5 * z))


def timed(layer: Callable[[torch.Tensor], torch.Tensor], densities: list[torch.Tensor]) -> tuple[float, float]:
    began = time.perf_counter()
    passes = len(densities)
    while densities:
        compliance = layer(densities.pop(0).requires_grad_())
        compliance.backward()  # type: ignore[no-untyped-call]
    return compliance.item(), (time.perf_counter() - began) / passes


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


def ours(problem: voxtop.Problem) -> Callable[[torch.Tensor], torch.Tensor]:
    return partial(voxtop.torch.compliance, voxtop.Solver(problem, tolerance=TOLERANCE))


def main(job: str, problem: voxtop.Problem) -> None:
    if job == "warm":
        layer, steps = ours(problem), itertools.count()
        for line in sys.stdin:
            print(*timed(layer, [density_at(problem, next(steps)) for _ in range(int(line))]), flush=True)
        return
    if job == "cold":
        layers = (ours(problem) for _ in range(3))
    else:
        layers = (torch_fem(problem, preconditioner) for preconditioner in ("amg", "jacobi"))
    print(*min((timed(layer, [density_at(problem, 0)]) for layer in layers), key=lambda result: result[1]))


if __name__ == "__main__":
    main(sys.argv[1], voxtop.load(sys.argv[2]))
