import copy
import pickle
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from torch.autograd import gradcheck
from torch.utils.data import DataLoader

import voxtop
import voxtop.torch as layers
from conftest import ROOT, assembled, cantilever, grey, script

DIFFERENTIABLE = (
    "compliance compliance_joule general_compliance log_compliance volume volume_fraction volume_constraint mass "
    "max_stress(regardless=true) stress_constraint stress_efficiency(regardless=true) relaxed_stress deflection "
    "buckling_factor soft_binariness iou dice tversky focal_tversky bce focal l2_accuracy"
)


def variable(*shape, seed=0, dtype=torch.float64):
    return torch.tensor(grey(*shape, seed=seed), dtype=dtype, requires_grad=True)


def slope(value, density):
    return torch.autograd.grad(value.sum(), density)[0]


@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float64, 1e-10), (torch.float32, 1e-4)])
def test_values_match_an_assembled_matrix(dtype, tolerance):
    problems, density = [cantilever(), cantilever(force=(1, 0, 0))], variable(2, 1, 4, 3, 2, dtype=dtype)
    results = [function(problems, density) for function in (layers.displacement, layers.stress, layers.compliance)]
    for i, problem in enumerate(problems):
        moved, stress = assembled(problem, density[i, 0].detach().double().numpy(), 3)
        work = np.sum(moved * np.moveaxis(problem.forces[0], 0, -1))
        for result, want in zip(results, (moved[None], stress[None], work), strict=True):
            assert result.dtype == dtype and result[i].shape == want.shape
            np.testing.assert_allclose(result[i].detach(), want, atol=tolerance * np.abs(want).max())


@pytest.mark.parametrize("text", DIFFERENTIABLE.split())
def test_each_criterion_passes_gradcheck(text):
    problem = cantilever(force=(-1, -0.3, 0.2), solid={"box": [[3, 0, 0], [4, 1, 1]]})
    truth = torch.tensor(grey(2, 4, 3, 2, seed=1) > 0.5)

    def relative(density):
        return layers.criterion(problem, density, text, truth=truth) / scale

    density, scale = variable(2, 4, 3, 2), 1
    scale = relative(density).detach()
    assert slope(relative(density), density).abs().max() > 1e-3
    assert gradcheck(relative, density)


@pytest.mark.parametrize("function", [layers.compliance, layers.displacement, layers.stress, layers.von_mises])
def test_fields_pass_gradcheck_under_several_cases_and_gravity(function):
    loads = [{"box": [[3, 0, 0], [3, 2, 2]], "force": [0, -1, 0], "case": "a"}, {"gravity": [0, 0, -0.1], "case": "b"}]
    problem = cantilever((3, 2, 2), load=loads)
    assert gradcheck(lambda density: function(problem, density), variable(3, 2, 2))


def test_a_plane_problem_and_the_filter_pass_gradcheck():
    plane = cantilever((6, 4, 1), (0, -1, 0), grid={"shape": [6, 4, 1], "voxel": 1, "plane": "stress"})

    def pipeline(variables):
        density = layers.filter(plane, variables, radius=2, sharpness=3)
        return density, *layers.fields(plane, density, "voxel_displacement, von_mises", penalty=2)

    assert gradcheck(pipeline, variable(6, 4))


def test_the_filter_weighs_by_a_cone():
    problem, spike = cantilever((7, 7, 7)), torch.zeros(7, 7, 7, dtype=torch.float64)
    spike[3, 3, 3] = 1
    cone = np.maximum(0, 1.8 - np.linalg.norm(np.indices((7, 7, 7)) - 3, axis=0))
    np.testing.assert_allclose(layers.filter(problem, spike, radius=1.8), cone / cone.sum(), atol=1e-14)


@pytest.mark.parametrize("function", [layers.compliance, layers.von_mises])
def test_several_forward_passes_before_one_backward_pass(function):
    # A tolerance turns the warm starts on.
    problem = cantilever((8, 4, 4))
    solver = voxtop.Solver(problem, tolerance=1e-10)
    densities = [variable(8, 4, 4, seed=seed) for seed in range(3)]
    sum(weight * function(solver, density).sum() for weight, density in enumerate(densities, 1)).backward()
    for weight, density in enumerate(densities, 1):
        alone = weight * slope(function(problem, density), density)
        torch.testing.assert_close(density.grad, alone, rtol=0, atol=1e-7 * alone.abs().max())


def test_a_solve_starts_from_the_last():
    solver = voxtop.Solver(cantilever((24, 12, 12)), tolerance=1e-3)
    first, second = variable(24, 12, 12), variable(24, 12, 12) + 1e-6
    moved = layers.displacement(solver, first)
    # What solved the first is good enough for the second, so nothing moves.
    assert torch.equal(layers.displacement(solver, second), moved)
    assert not torch.equal(layers.displacement(copy.deepcopy(solver), second), moved)


def test_a_batch_may_mix_numbers_of_load_cases(plates):
    problems = [sample.problem for sample in voxtop.Dataset(plates)]
    assert {len(problem.cases) for problem in problems} == {1, 2}
    density = variable(6, 32, 24)
    together = layers.criterion(problems, density, "log_compliance")
    alone = torch.stack([layers.compliance(*pair).log() for pair in zip(problems, density, strict=True)])
    torch.testing.assert_close(together, alone)
    torch.testing.assert_close(slope(together, density), slope(alone, density))


def test_solvers_survive_copying_and_threads():
    solver, densities = voxtop.Solver(cantilever(), floor=0.1), [variable(n, 4, 3, 2, seed=n) for n in range(1, 9)]
    want = [layers.compliance(solver, density) for density in densities]
    assert want[0] < 0.9 * layers.compliance(cantilever(), densities[0])
    for clone in (solver, copy.deepcopy(solver), pickle.loads(pickle.dumps(solver))):
        with ThreadPoolExecutor(4) as pool:
            torch.testing.assert_close(list(pool.map(layers.compliance, [clone] * 8, densities)), want)


@pytest.mark.parametrize("function", [layers.compliance, layers.von_mises, layers.filter])
def test_a_second_derivative_is_refused_and_an_overflow_passes(function):
    problem, logits = cantilever(), variable(4, 3, 2)

    def loss(logits):
        return function(problem, logits.sigmoid()).sum()

    (gradient,) = torch.autograd.grad(loss(logits), logits, create_graph=True)
    torch.testing.assert_close(gradient, slope(loss(logits), logits))
    for second in (lambda: slope(gradient, logits), lambda: torch.autograd.functional.jvp(loss, logits, logits)):
        with pytest.raises(voxtop.Error, match="differentiated again"):
            second()
    assert not slope(loss(logits) * torch.inf, logits).isfinite().any()


def test_mistakes_are_named():
    problem, density = cantilever(), variable(4, 3, 2)
    with pytest.warns(voxtop.VoxtopWarning, match="no gradient, nor have its terms"):
        assert not layers.criterion(problem, density, "log_compliance + fail").requires_grad
    for work, message in [
        (lambda: layers.compliance(problem, density + 1), "between 0 and 1"),
        (lambda: layers.compliance(problem, density * torch.nan), "NaN"),
        (lambda: layers.compliance(problem, density.permute(2, 1, 0)), r"\(2, 3, 4\), but the grid"),
        (lambda: layers.compliance([problem] * 2, density), "1 designs for 2 problems"),
        (lambda: layers.compliance([problem, cantilever((4, 3, 3))], density), "one grid"),
        (lambda: layers.compliance(problem, grey(4, 3, 2)), "torch.Tensor"),
        (lambda: layers.compliance(problem, density, penalty=0), "penalty"),
        (lambda: layers.criterion(problem, density, "dice"), "ground truth"),
        (lambda: layers.criterion(problem, density, "stifness"), "stifness"),
        (lambda: layers.fields(problem, density, "strain"), "the choices are"),
        (lambda: layers.filter(problem, density, radius=-1), "radius"),
    ]:
        with pytest.raises(voxtop.InputError, match=message):
            work()


@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_loader_with_workers_gives_the_samples(discs, method):
    dataset = layers.Dataset(discs)
    batches = list(DataLoader(dataset, batch_size=2, num_workers=2, multiprocessing_context=method, timeout=100))
    features, truth, problems = batches[0]
    assert [len(batch[2]) for batch in batches] == [2, 1] and features.shape == (2, 14, 39, 39, 4)
    assert torch.equal(features[1], torch.from_numpy(voxtop.features(problems[1])))
    want = voxtop.evaluate(discs, criteria="compliance_joule", continuous=True).values["compliance_joule"]
    np.testing.assert_allclose(layers.compliance(problems, truth, penalty=1), want[:2], rtol=1e-4)


def test_a_child_that_was_forked_before_the_first_call_may_solve():
    text = """if True:
        import multiprocessing, torch
        def solve(resolution):
            import voxtop
            problem = voxtop.load("mbb", resolution=resolution)
            return voxtop.torch.compliance(problem, torch.ones(problem.shape)).item()
        # This starts PyTorch's threads, which the child then lacks.
        torch.set_num_threads(2)
        torch.rand(1000, 1000).exp()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(pool.apply(solve, (30,)) == solve(30), torch.get_num_threads())
    """
    assert script(text) == "True 2\n"


def test_a_thousand_steps_leak_no_memory():
    text = """if True:
        import resource, torch, voxtop
        torch.set_num_threads(1)
        def step(i):
            # Every fifth step has a new problem, and so a new solver.
            problem = voxtop.Problem(
                grid={"shape": [16, 12, 8], "voxel": 1}, material={"young": 1 + i // 5, "poisson": 0.3},
                support={"box": [[0, 0, 0], [0, 12, 8]]}, load={"box": [[16, 0, 0], [16, 12, 8]], "force": [0, 1, 0]})
            density = voxtop.torch.filter(problem, torch.rand(2, 16, 12, 8, requires_grad=True))
            (voxtop.torch.compliance(problem, density).sum() + voxtop.torch.stress(problem, density).sum()).backward()
        for i in range(1300):
            step(i)
            if i in (299, 1299):
                print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    """
    before, after = map(int, script(text).split())
    # These are kilobytes. One density that each step left behind would be 24,000.
    assert after - before < 12_000


def test_the_stand_in_card_gives_the_processors_gradients(monkeypatch):
    build = ["go", "run", "./internal/testing/standin/build"]
    monkeypatch.setenv("LD_LIBRARY_PATH", subprocess.check_output(build, cwd=ROOT, text=True).strip())
    text = """if True:
        import torch, voxtop
        problem = voxtop.load("ledge", resolution=20)
        start = 0.3 + 0.5 * torch.rand(2, *problem.shape, generator=torch.Generator().manual_seed(0))
        gradients = []
        for device in ("cpu", "cuda"):
            solver, variables = voxtop.Solver(problem, device=device), start.clone().requires_grad_()
            density = voxtop.torch.filter(solver, variables)
            work, stress = voxtop.torch.compliance(solver, density), voxtop.torch.von_mises(solver, density)
            (work.log().sum() + stress.sum().log()).backward()
            gradients.append(variables.grad)
        print(float((gradients[1] - gradients[0]).norm() / gradients[0].norm()))
    """
    # The card has a multigrid of its own, so equal bits would mean that it was not used.
    assert 0 < float(script(text)) < 1e-3
