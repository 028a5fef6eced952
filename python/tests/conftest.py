"""These tests run against an installed wheel; see make test-python."""

import itertools
import json
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

import voxtop

ROOT = Path(__file__).parents[2]
SCRIPTS = Path(sysconfig.get_path("scripts"))


def command(program, *arguments):
    """Runs one of the wheel's commands, and returns its JSON."""
    words = [SCRIPTS / program, *map(str, arguments), "--json"]
    return json.loads(subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout or "null")


def script(text, *arguments):
    """Runs Python in a process of its own, and returns what it prints. A hang fails."""
    done = subprocess.run(
        [sys.executable, "-c", text, *map(str, arguments)], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def cantilever(shape=(4, 3, 2), force=(0.3, -1, 0.2), **tables):
    x, y, z = shape
    usual = {
        "grid": {"shape": shape, "voxel": 1},
        "material": {"young": 10, "poisson": 0.3, "yield": 2, "density": 3},
        "support": {"box": [[0, 0, 0], [0, y, z]]},
        "load": {"box": [[x, 0, 0], [x, y, z]], "force": force},
    }
    return voxtop.Problem(**{**usual, **tables})


def grey(*shape, seed=0):
    return np.random.default_rng(seed).uniform(0.2, 0.9, shape)


def assembled(problem, density, penalty):
    """The first case's displacement and the voxels' stress, from a dense matrix. It is for unit voxels in space."""
    young, poisson = problem.material["young"], problem.material["poisson"]
    shear = young / (2 + 2 * poisson)
    law = np.diag([2 * shear] * 3 + [shear] * 3)
    law[:3, :3] += 2 * shear * poisson / (1 - 2 * poisson)
    corners = np.array(list(itertools.product((0, 1), repeat=3)))

    def strain_at(point):
        weights = np.where(corners, point, 1 - point)
        slopes = weights.prod(1, keepdims=True) / weights * (2 * corners - 1)
        rows = np.zeros((6, 8, 3))
        for row, (i, j) in enumerate([(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]):
            rows[row, :, i], rows[row, :, j] = slopes[:, j], slopes[:, i]
        return rows.reshape(6, 24)

    points = 0.5 + (corners - 0.5) / np.sqrt(3)
    element = sum(strain_at(point).T @ law @ strain_at(point) for point in points) / 8
    numbers = np.arange(problem.supports.size).reshape(*problem.supports.shape[1:], 3)
    unknowns = {at: numbers[tuple((corners + at).T)].ravel() for at in np.ndindex(problem.shape)}
    matrix = np.zeros((numbers.size, numbers.size))
    for at, own in unknowns.items():
        matrix[np.ix_(own, own)] += (1e-6 + (1 - 1e-6) * density[at] ** penalty) * element
    free = ~np.moveaxis(problem.supports, 0, -1).ravel()
    moved = np.zeros(numbers.size)
    moved[free] = np.linalg.solve(matrix[np.ix_(free, free)], np.moveaxis(problem.forces[0], 0, -1).ravel()[free])
    centre = law @ strain_at(np.full(3, 0.5))
    stress = [(1e-6 + (1 - 1e-6) * density[at]) * centre @ moved[own] for at, own in unknowns.items()]
    return moved.reshape(numbers.shape), np.reshape(stress, (*problem.shape, 6))


@pytest.fixture(scope="session")
def plates(tmp_path_factory):
    """A folder of six solved plane problems, some with several load cases."""
    folder = tmp_path_factory.mktemp("data") / "plates"
    command(
        "selto", "generate", "--family", "mixed", "--shape", "32,24", "--cases", "1-2", "--samples", 6, "-o", folder
    )
    return folder


@pytest.fixture(scope="session")
def discs(tmp_path_factory):
    """An archive in SELTO's layout."""
    folder = tmp_path_factory.mktemp("data")
    command("selto", "generate", "--samples", 3, "--out", folder / "discs")
    command("selto", "convert", folder / "discs", "--out", folder / "discs.tar.gz")
    return folder / "discs.tar.gz"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
