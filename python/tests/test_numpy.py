import copy
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import voxtop
from conftest import ROOT, assembled, cantilever, command, grey, script


def test_a_bar_stretches_as_the_closed_form_says():
    bar = cantilever((8, 2, 2), force=(6, 0, 0), material={"young": 3, "poisson": 0, "density": 2})
    analysis = voxtop.analyze(bar)
    assert (analysis.volume, analysis.mass) == (32, 64)
    case = analysis.cases[0]
    assert case.compliance == pytest.approx(6**2 * 8 / (3 * 4))
    assert case.stress[..., 0] == pytest.approx(np.full((8, 2, 2), 6 / 4))
    assert case.reaction.sum((0, 1, 2)) == pytest.approx([-6, 0, 0], abs=1e-5)


def test_an_analysis_matches_an_assembled_matrix():
    problem, density = cantilever(), grey(4, 3, 2)
    case = voxtop.analyze(problem, density, penalty=2, tolerance=1e-11).cases[0]
    displacement, stress = assembled(problem, density, 2)
    np.testing.assert_allclose(case.displacement, displacement, atol=1e-8)
    np.testing.assert_allclose(case.stress, stress, atol=1e-8)


def test_a_column_buckles_near_eulers_load():
    column = cantilever((40, 2, 2), force=(-1, 0, 0))
    case = voxtop.analyze(column, buckling=2, element="hex8i").cases[0]
    assert case.buckling_factors == pytest.approx([np.pi**2 * 10 * (16 / 12) / 80**2] * 2, rel=0.02)
    assert case.buckling_modes.shape == (2, 41, 3, 3, 3)


def test_a_run_is_the_commands_and_its_result_opens_in_both():
    path = Path("beam.toml")
    path.write_text("""
        grid = {shape = [24, 12, 1], voxel = 1, plane = "stress"}
        material = {young = 100, poisson = 0.3, density = 1}
        support = [{box = [[0, 0, 0], [0, 12, 1]]}]
        load = [{box = [[24, 5, 0], [24, 7, 1]], force = [0, -1, 0]}]
        optimize = {objective = "mass", iterations = 60}
        constraint = [{criterion = "compliance_joule", max = 0.8}]
    """)
    steps = []
    result = voxtop.optimize(voxtop.load(path), on_step=steps.append)
    (theirs,) = command("simp", "run", path, "--out", "out")["results"]
    stored = voxtop.load("out/beam.npz")
    assert np.array_equal(result.density, stored.density)
    assert result.history.tolist() == theirs["history"]
    assert (result.compliance, result.part) == (theirs["compliance_joule"], theirs["part"])
    assert steps[-1].compliance == result.compliance
    result.save("ours.npz")
    assert voxtop.evaluate(voxtop.load("ours.npz"), "ours.npz").values["iou"] == pytest.approx([1])
    assert voxtop.verify(result) == voxtop.verify(stored) == command("simp", "verify", "ours.npz")


def test_keywords_override_the_problems_settings():
    problem = cantilever((16, 8, 4), force=(0, -0.1, 0), optimize={"mass": 900, "iterations": 50})
    result = voxtop.optimize(problem, volume=np.float32(0.375), iterations=12, verify=False)
    assert (result.iterations, result.part, result.problem.budget) == (12, None, 0.375)
    assert result.volume_fraction == pytest.approx(0.375, abs=0.01)
    cold, warm = (voxtop.optimize(result, start=start, iterations=2) for start in (None, result))
    assert warm.history[0] < cold.history[0]
    limit = {"criterion": "compliance_joule", "max": np.float64(2 * result.compliance)}
    light = voxtop.optimize(cantilever((16, 8, 4), (0, -0.1, 0)), objective="mass", constraints=[limit], verify=False)
    assert light.values["compliance_joule"] == pytest.approx(limit["max"], rel=0.02)


def test_arrays_on_voxels_and_on_nodes_give_the_same_problem():
    space, supports, forces = np.full((5, 3, 2), -1), np.zeros((3, 5, 3, 2), bool), np.zeros((3, 5, 3, 2))
    space[2, 2], supports[:, 0], forces[1, 4, 0, 1] = 0, True, -2
    material = {"young": 5, "poisson": 0.2, "voxel": (1, 2, 1.5)}
    first = voxtop.Problem.from_arrays(space, supports, forces, **material)
    assert (first.design_space[4, 0, 1], first.design_space[2, 2, 0], first.design_space[1, 1, 1]) == (1, 0, -1)
    assert first.forces.sum((0, 2, 3, 4)).tolist() == [0, -2 * 3, 0]
    assert first.supports[:, :2].all() and not first.supports[:, 2:].any()
    second = voxtop.Problem.from_arrays(first.design_space, first.supports, first.forces, **material)
    assert voxtop.analyze(second).cases[0].compliance == pytest.approx(voxtop.analyze(first).cases[0].compliance)


def test_an_evaluation_is_the_commands_from_any_form_of_designs(plates):
    criteria = "iou,compliance_error,fail"
    theirs = command("selto", "eval", plates, "--model", "builtin", "--refine", 2, "--criteria", criteria)
    dataset = voxtop.Dataset(plates)
    designs = [voxtop.predict(sample.problem, refine=2).density for sample in dataset]
    np.save("designs.npy", designs)
    for table in (
        voxtop.evaluate(plates, model="builtin", refine=2, criteria=criteria),
        voxtop.evaluate(plates, np.array(designs)[..., 0], criteria=criteria),
        voxtop.evaluate(dataset, dict(reversed(list(enumerate(designs)))), criteria=criteria.split(",")),
        voxtop.evaluate(list(dataset), designs, criteria=criteria),
        voxtop.evaluate(dataset, "designs.npy", criteria=criteria),
    ):
        assert table.ids == [row["id"] for row in theirs["samples"]]
        assert table.values["iou"].tolist() == [row["iou"] for row in theirs["samples"]]
        assert table.median["compliance_error"] == pytest.approx(theirs["median"]["compliance_error"])
        assert (table.fail_percent, table.unfit_percent) == (theirs["fail_percent"], theirs["unfit_percent"])
    empty = voxtop.evaluate(dataset[0], np.zeros((32, 24)))
    assert empty.fail_percent == 100 and list(empty.reasons) == ["0"]


def test_a_trained_unet_predicts_as_in_the_command(discs):
    command("selto", "train", discs, "--out", "run", "--epochs", 1, "--width", 2, "--depth", 2)
    command("selto", "predict", discs, "--model", "run", "--volume", 0.15, "--out", "out")
    with pytest.warns(voxtop.VoxtopWarning, match="trained without budgets"):
        design = voxtop.predict(voxtop.Dataset(discs)["1"].problem, "run", volume=0.15)
    assert np.array_equal(design.density, voxtop.load("out/1.npz").density)


def test_a_dataset_keeps_its_samples_and_names_a_bad_one(plates):
    shutil.copytree(plates, "copy")
    Path("copy/3.npz").write_text("no archive")
    with pytest.raises(voxtop.InputError, match=r"3\.npz"):
        voxtop.Dataset("copy")
    with pytest.warns(voxtop.VoxtopWarning, match="3 is left out"):
        dataset = voxtop.Dataset("copy", features="problem,stress", skip_bad=True)
    assert dataset.ids == ["0", "1", "2", "4", "5"] and dataset.several_cases
    assert "4" in dataset and [sample.problem.name for sample in dataset[2:4]] == ["2", "4"]
    assert voxtop.analyze(dataset["4"]).volume == voxtop.analyze(voxtop.load("copy/4.npz")).volume
    problem, density, inputs = dataset[-2]
    assert np.array_equal(density, np.load("copy/4.npz")["density"])
    assert np.array_equal(inputs, voxtop.features(problem, ["problem", "stress"], several_cases=True))


def test_values_survive_pickling_and_copying(plates):
    dataset = voxtop.Dataset(plates)
    result, stored = voxtop.load(plates / "2.npz"), pickle.dumps(dataset)
    for clone in (copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))):
        assert clone(result.problem) == result.problem != dataset[1].problem
        assert voxtop.verify(clone(result)) == voxtop.verify(result)
        assert np.array_equal(clone(dataset)[2].density, result.density)
    del dataset
    assert np.array_equal(pickle.loads(stored)[2].density, result.density)


def test_exports_replace_nothing_unasked_and_never_an_input(plates):
    shutil.copy(plates / "0.npz", "input.npz")
    result = voxtop.load("input.npz")
    voxtop.export(result, Path("stress.npy"), fields="von_mises", case=result.problem.cases[0])
    np.testing.assert_allclose(np.load("stress.npy"), voxtop.analyze(result).cases[0].von_mises, rtol=1e-4, atol=1e-3)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        voxtop.export(result, "stress.npy")
    voxtop.export(result, "stress.npy", overwrite=True)
    assert np.array_equal(np.load("stress.npy"), result.density)
    with pytest.raises(voxtop.InputError, match="an input is never replaced"):
        voxtop.optimize(result, iterations=1).save("./input.npz", overwrite=True)
    assert result._repr_png_()[1:4] == result.problem._repr_png_()[1:4] == b"PNG"


@pytest.mark.parametrize(
    ("work", "kind", "message"),
    [
        (lambda: voxtop.load("none.toml"), FileNotFoundError, "none.toml: .*built-in problems are"),
        (lambda: voxtop.load(ROOT / "README.md"), voxtop.InputError, "README.md"),
        (lambda: cantilever(void=[{"box": [[0, 0, 0], [1, 1, 1]]}, {"bx": 1}]), ValueError, r'void\[1\]: .*"void.bx"'),
        (lambda: cantilever(grid={"shape": [10**5] * 3, "voxel": 1}), ValueError, "grid: "),
        (lambda: cantilever(support=[]), ValueError, "support"),
        (lambda: cantilever(load=3), ValueError, "load must be a dict"),
        (lambda: voxtop.optimize("mbb"), ValueError, "voxtop.load"),
        (lambda: voxtop.optimize(cantilever(), volume=2), ValueError, "the volume is 2"),
        (lambda: voxtop.optimize(cantilever(), volum=0.2), ValueError, "volum"),
        (lambda: voxtop.optimize(cantilever(), device="tpu"), ValueError, "tpu"),
        (lambda: voxtop.analyze(cantilever(), np.ones((2, 3, 4))), ValueError, r"\(2, 3, 4\), but the grid"),
        (lambda: voxtop.analyze(cantilever(), np.full((4, 3, 2), np.nan)), ValueError, "NaN"),
        (lambda: voxtop.analyze(cantilever(), buckling="two"), ValueError, "^buckling cannot be"),
        (lambda: voxtop.analyze(cantilever(), penalty=0), ValueError, "the penalty is 0"),
        (lambda: voxtop.optimize(cantilever(), penalty=[1, 3]), ValueError, "penalty takes one number"),
        (lambda: voxtop.analyze(cantilever(), tolerance=1e-30), voxtop.NotConvergedError, "residual"),
        (lambda: voxtop.export(cantilever(), "part.step"), ValueError, "stl"),
        (lambda: voxtop.evaluate([cantilever()], []), ValueError, "0 designs for 1 samples"),
        (lambda: voxtop.set_threads(0), ValueError, "the threads are 0"),
    ],
)
def test_a_mistake_is_an_exception_that_names_it(work, kind, message):
    with pytest.raises(kind, match=message) as caught:
        work()
    assert isinstance(caught.value, voxtop.Error)


def test_ctrl_c_stops_a_run_while_other_threads_go_on():
    text = """if True:
        import os, signal, threading, time, voxtop
        signal.signal(signal.SIGINT, signal.default_int_handler)
        problem = voxtop.load("cantilever", resolution=40)
        # This thread needs the GIL, and the run would take hours.
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            voxtop.optimize(problem, iterations=1_000_000, change=0)
        except KeyboardInterrupt:
            # The work has ended once the process idles.
            busy = 1
            while busy > 0.02:
                before = time.process_time()
                time.sleep(0.2)
                busy = time.process_time() - before
            print(voxtop.optimize(problem, iterations=2).iterations)
    """
    assert script(text) == "2\n"


def test_work_that_may_not_fit_in_memory_is_refused():
    text = """if True:
        import resource, voxtop
        resource.setrlimit(resource.RLIMIT_AS, (6 << 30, 6 << 30))
        problem = voxtop.Problem(
            grid={"shape": [240] * 3, "voxel": 1}, material={"young": 1, "poisson": 0.3},
            support={"box": [[0, 0, 0], [0, 9, 9]]}, load={"box": [[9, 0, 0], [9, 9, 9]], "force": [0, 1, 0]})
        for work in (voxtop.analyze, voxtop.features, voxtop.verify, voxtop.predict, voxtop.evaluate):
            try:
                work(problem)
            except voxtop.InputError as error:
                print(error)
    """
    assert script(text).count("GB of memory") == 5


def test_a_forked_child_is_refused_with_the_remedy():
    text = """if True:
        import multiprocessing, voxtop
        def run(method):
            with multiprocessing.get_context(method).Pool(1) as pool:
                return pool.apply(voxtop.load, ("mbb",))
        problem = run("fork")
        assert voxtop.load("mbb") == problem == run("spawn")
        try:
            run("fork")
        except voxtop.ForkError as error:
            print(error)
    """
    assert 'get_context("spawn")' in script(text)
