"""DL4TO is no package to install, so most of these use stand-ins. DL4TO=FOLDER names a checkout of the real one."""

import copy
import os
import pickle
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest
import torch

import voxtop
import voxtop.dl4to
from conftest import assembled, grey

SHAPE = (6, 4, 3)


def parts(dtype=torch.float64):
    held, forces = torch.zeros(3, *SHAPE, dtype=torch.bool), torch.zeros(3, *SHAPE, dtype=dtype)
    held[:, 0] = True
    forces[:, -1, 0, 1] = torch.tensor([0.2, -1, 0.4])
    space = torch.full((1, *SHAPE), -1.0, dtype=dtype)
    return {"E": 10.0, "ν": 0.3, "σ_ys": 5.0, "h": 1.0, "Ω_dirichlet": held, "Ω_design": space, "F": forces}  # noqa: RUF001


def solution_of(density):
    problem = SimpleNamespace(**parts(), shape=SHAPE, name=None)
    return SimpleNamespace(
        problem=problem, u=None, u_binary=None, get_θ=lambda binary: density > 0.5 if binary else density
    )


def test_fields_are_in_dl4tos_layout_and_pass_gradcheck():
    density = torch.tensor(grey(1, *SHAPE), requires_grad=True)
    solution = solution_of(density)
    moved, stress, von_mises = voxtop.dl4to.Solver()(solution, p=3)
    nodal, want = assembled(voxtop.dl4to.convert(solution.problem), density[0].detach().numpy(), 3)
    np.testing.assert_allclose(moved[:, 5, 0, 1].detach(), nodal[5:7, 0:2, 1:3].mean((0, 1, 2)))
    xx, yy, zz, yz, xz, xy = np.moveaxis(want, -1, 0)
    matrix = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    np.testing.assert_allclose(stress.detach().reshape(3, 3, *SHAPE), matrix, atol=1e-10)
    deviator = matrix - np.multiply.outer(np.eye(3), xx + yy + zz) / 3
    np.testing.assert_allclose(von_mises.detach(), np.sqrt(1.5 * (deviator**2).sum((0, 1)))[None], atol=1e-10)
    solver = voxtop.dl4to.Solver()
    assert torch.autograd.gradcheck(lambda x: solver(solution_of(x), p=3), density, fast_mode=True)


def test_a_solution_keeps_its_first_solve_until_dl4to_drops_it():
    solver, solution = voxtop.dl4to.Solver(), solution_of(torch.tensor(grey(1, *SHAPE)))
    penalised = solver(solution, p=3)[0]
    assert solver(solution, p=1)[0] is penalised is solution.u
    assert solver(solution, binary=True)[0] is solution.u_binary is not penalised
    solution.problem.F *= 2
    for clone in (solver, solver.clone(), copy.deepcopy(solver), pickle.loads(pickle.dumps(solver))):
        solution.u = None
        torch.testing.assert_close(clone(solution, p=3)[0], 2 * penalised)


@pytest.fixture
def dl4to(monkeypatch):
    if not os.environ.get("DL4TO"):
        pytest.skip("DL4TO does not name a checkout")
    monkeypatch.syspath_prepend(os.environ["DL4TO"])
    # It imports these to draw and to download.
    for unused in (
        "plotly",
        "plotly.graph_objs",
        "plotly.offline",
        "pyvista",
        "requests",
        "skimage",
        "skimage.morphology",
    ):
        monkeypatch.setitem(sys.modules, unused, MagicMock())
    for module in ("topo_solvers", "problem", "criteria", "datasets", "models", "preprocessing", "utils"):
        __import__(f"dl4to.{module}")
    return sys.modules["dl4to"]


def test_the_real_simp_criteria_and_training_run(dl4to):
    problem = dl4to.problem.Problem(**parts(torch.float32), pde_solver=voxtop.dl4to.Solver())
    criterion = dl4to.criteria.Compliance(1) + 100 * dl4to.criteria.VolumeConstraint(max_volume_fraction=0.3)
    solution = dl4to.topo_solvers.SIMP(criterion, n_iterations=30, verbose=False)(problem)
    assert solution.logs["losses"][-1] < solution.logs["losses"][0]
    solution = solution.detach()
    ours = voxtop.analyze(voxtop.dl4to.convert(problem), solution.θ).cases[0]
    assert dl4to.criteria.Compliance(1)([solution]).item() == pytest.approx(ours.compliance, rel=1e-4)
    stress = dl4to.criteria.MaxStress(compute_only_for_not_underpinned=False)([solution])
    assert stress.item() == pytest.approx(ours.von_mises.max() / 5, rel=1e-3)

    loader = dl4to.utils.get_dataloader(dl4to.datasets.TopoDataset([(problem.clone(), solution)]))
    inputs = dl4to.preprocessing.TrivialPreprocessing() + dl4to.preprocessing.PDEPreprocessing()
    network = torch.nn.Sequential(torch.nn.Conv3d(8, 1, 3, padding=1), torch.nn.Sigmoid())
    adam = torch.optim.Adam(network.parameters(), lr=0.01)
    trainable = dl4to.topo_solvers.TrainableTopoSolver(criterion, network, adam, inputs)
    before = criterion([trainable(problem)]).item()
    trainable.train("run", loader, epochs=10, validation_interval=None, verbose=False)
    assert criterion([trainable(problem)]).item() < before
