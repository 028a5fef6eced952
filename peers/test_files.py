"""Other programs read what voxtop writes."""

import json

import meshio
import numpy as np
import pytest
import trimesh
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOLegacy import vtkDataSetReader
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

from conftest import ROOT

SHAPE, EDGES, ORIGIN = (5, 3, 2), np.array([2, 1, 0.5]), np.array([10, -3, 1])
BOUNDS = np.array([ORIGIN, ORIGIN + EDGES * SHAPE])
# A bar under a stress of 4, on rollers: its displacement is linear.
BAR = """
[grid]
shape = [5, 3, 2]
voxel = [2, 1, 0.5]
origin = [10, -3, 1]
[material]
young = 100
poisson = 0.25
[[symmetry]]
normal = "x"
at = 10
[[symmetry]]
normal = "y"
at = -3
[[symmetry]]
normal = "z"
at = 1
[[load]]
box = [[20, -3, 1], [20, 0, 2]]
force = [12, 0, 0]
"""


def displacement(points):
    return (points - ORIGIN) * [0.04, -0.01, -0.01]


def ramp(centres):
    return (centres - ORIGIN) @ [0.05, 0.1, 0.2]


@pytest.fixture
def export(run, tmp_path):
    (tmp_path / "bar.toml").write_text(BAR)
    np.save(tmp_path / "ramp.npy", ramp(ORIGIN + (np.moveaxis(np.indices(SHAPE), 0, -1) + 0.5) * EDGES))

    def export_to(name, *flags):
        run("simp", "export", tmp_path / "bar.toml", "--to", tmp_path / name, *flags)
        return str(tmp_path / name)

    return export_to


@pytest.mark.parametrize(("suffix", "kind"), [("vti", vtkXMLImageDataReader), ("vtk", vtkDataSetReader)])
def test_vtk(export, tmp_path, suffix, kind):
    def read(path):
        reader = kind()
        reader.SetFileName(path)
        reader.Update()
        return reader.GetOutput()

    solid = read(export(f"solid.{suffix}"))
    points = np.array([solid.GetPoint(i) for i in range(solid.GetNumberOfPoints())])
    assert np.allclose(solid.GetBounds(), BOUNDS.T.ravel())
    assert np.allclose(vtk_to_numpy(solid.GetPointData().GetArray("displacement")), displacement(points), atol=1e-6)
    assert np.allclose(vtk_to_numpy(solid.GetCellData().GetArray("stress")), [4, 0, 0, 0, 0, 0], atol=1e-5)
    assert np.allclose(vtk_to_numpy(solid.GetPointData().GetArray("reaction")).sum(0), [-12, 0, 0], atol=1e-5)
    grey = read(export(f"grey.{suffix}", "--design", tmp_path / "ramp.npy"))
    centres = np.array([np.reshape(grey.GetCell(i).GetBounds(), (3, 2)).mean(1) for i in range(30)])
    assert np.allclose(vtk_to_numpy(grey.GetCellData().GetArray("density")), ramp(centres))


@pytest.mark.parametrize("suffix", ["vtk", "dat"])
def test_meshio(export, tmp_path, suffix):
    mesh = meshio.read(export(f"grey.{suffix}", "--design", tmp_path / "ramp.npy"))
    assert np.allclose([mesh.points.min(0), mesh.points.max(0)], BOUNDS)
    assert np.allclose(mesh.cell_data["density"][0].ravel(), ramp(mesh.points[mesh.cells[0].data].mean(1)))


def test_numpy(run, export, tmp_path):
    nodes = ORIGIN + np.moveaxis(np.indices(np.add(SHAPE, 1)), 0, -1) * EDGES
    assert np.allclose(np.load(export("u.npy", "--fields", "displacement")), displacement(nodes), atol=1e-6)
    printed = json.loads(run("simp", "run", tmp_path / "bar.toml", "--out", tmp_path / "out", "--json"))
    result = np.load(tmp_path / "out/bar.npz")
    assert result["density"].shape == SHAPE
    assert result["format_version"] == 1
    assert np.isclose(result["density"].mean(), printed["results"][0]["volume_fraction"])


@pytest.mark.parametrize("seed", range(4))
def test_any_surface_is_watertight(export, tmp_path, seed):
    np.save(tmp_path / "noise.npy", np.random.default_rng(seed).random(SHAPE))
    mesh = trimesh.load(export("noise.stl", "--design", tmp_path / "noise.npy"))
    assert mesh.is_watertight
    assert mesh.is_winding_consistent
    assert 0 < mesh.volume < 30


@pytest.mark.parametrize("suffix", ["stl", "3mf", "obj"])
def test_a_solid_keeps_its_bounds(export, suffix):
    mesh = trimesh.load_mesh(export(f"solid.{suffix}"))
    assert mesh.is_volume
    assert np.allclose(mesh.bounds, BOUNDS)


def test_the_bracket_is_one_printable_body(run, tmp_path):
    examples = ROOT / "examples"
    run("simp", "run", examples / "bracket.toml", "--out", tmp_path, "--export", "stl")
    part, space = trimesh.load(tmp_path / "bracket.stl"), trimesh.load(examples / "bracket-space.stl")
    assert part.is_volume
    assert part.body_count == 1
    assert 0.05 * space.volume < part.volume < 0.11 * space.volume
    assert (part.bounds[0] >= space.bounds[0] - 1e-4).all()
    assert (part.bounds[1] <= space.bounds[1] + 1e-4).all()
