"""Solve a part's STL with CalculiX on quadratic tetrahedra, and set the figures beside those of simp verify.

Usage: calculix_part.py PROBLEM.toml PART.stl VERDICT.json

The problem's supports must be clamps, and its loads forces or moments, on boxes or cylinders. The last line printed has
our sum of compliances and CalculiX's, and then our peak away from the clamps and CalculiX's.
"""

import json
import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import gmsh
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Table = dict[str, Any]


def tetrahedra(stl: Path) -> tuple[Floats, Ints]:
    """Fill the STL's own triangles, and return the nodes and the elements in CalculiX's order."""
    gmsh.initialize()
    gmsh.option.setNumber("General.Verbosity", 1)
    gmsh.merge(str(stl))
    gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop([tag for _, tag in gmsh.model.getEntities(2)])])
    gmsh.model.geo.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.option.setNumber("Mesh.SecondOrderLinear", 1)
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(2)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    ten_nodes = 11
    elements = gmsh.model.mesh.getElementsByType(ten_nodes)[1].reshape(-1, 10)[:, [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]]
    gmsh.finalize()
    place = np.zeros(int(tags.max()) + 1, dtype=np.int64)
    place[tags] = np.arange(len(tags))
    return coordinates.reshape(-1, 3), place[elements]


def inside(table: Table, points: Floats, tolerance: float) -> NDArray[np.bool_]:
    if "box" in table:
        low, high = np.sort(np.array(table["box"], dtype=float), axis=0)
        return np.asarray(((points >= low - tolerance) & (points <= high + tolerance)).all(axis=1))
    start, end = (np.array(table["cylinder"][key], dtype=float) for key in ("from", "to"))
    length = np.linalg.norm(end - start)
    along = (points - start) @ (end - start) / length
    across = np.linalg.norm(np.cross(points - start, (end - start) / length), axis=1)
    return np.asarray(
        (along >= -tolerance) & (along <= length + tolerance) & (across <= table["cylinder"]["radius"] + tolerance)
    )


def nodal_forces(load: Table, nodes: Floats, elements: Ints) -> Floats:
    """Spread a force or a moment evenly over the material in the load's region."""
    corners = nodes[elements[:, :4]]
    volumes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) * inside(load, corners.mean(axis=1), 0)
    shares = np.zeros(len(nodes))
    # The corners of a quadratic tetrahedron take next to nothing of an even load.
    np.add.at(shares, elements[:, 4:], volumes[:, None] / volumes.sum() / 6)
    arms = nodes - shares @ nodes
    inertia = np.eye(3) * (shares @ (arms**2).sum(axis=1)) - arms.T @ (shares[:, None] * arms)
    rate = np.linalg.solve(inertia, load.get("moment", [0, 0, 0]))
    return np.asarray(shares[:, None] * (np.array(load.get("force", [0, 0, 0])) + np.cross(rate, arms)))


def write_deck(path: Path, material: Table, nodes: Floats, elements: Ints, held: Ints, cases: list[Floats]) -> None:
    lines = ["*NODE"] + [f"{i + 1},{x:.8e},{y:.8e},{z:.8e}" for i, (x, y, z) in enumerate(nodes)]
    lines += ["*ELEMENT,TYPE=C3D10,ELSET=ALL"] + [
        ",".join(map(str, [i + 1, *row])) for i, row in enumerate(elements + 1)
    ]
    lines += [
        "*MATERIAL,NAME=M",
        "*ELASTIC",
        f"{material['young']},{material['poisson']}",
        "*SOLID SECTION,ELSET=ALL,MATERIAL=M",
    ]
    lines += ["*BOUNDARY"] + [f"{node + 1},1,3" for node in held]
    for forces in cases:
        lines += ["*STEP", "*STATIC", "*CLOAD,OP=NEW"]
        lines += [
            f"{node + 1},{axis + 1},{forces[node, axis]:.8e}" for node, axis in zip(*np.nonzero(forces), strict=True)
        ]
        lines += ["*NODE FILE", "U", "*EL FILE", "S", "*END STEP"]
    path.write_text("\n".join(lines) + "\n")


def read_fields(path: Path, name: str, nodes: int, width: int) -> list[Floats]:
    """Read each step's nodal field of a name. A row has a key, a node in 10 columns, and values in 12 each."""
    fields: list[Floats] = []
    reading = False
    with path.open() as lines:
        for line in lines:
            if line.startswith(" -4"):
                reading = line.split()[1] == name
                if reading:
                    fields.append(np.zeros((nodes, width)))
            elif reading and line.startswith(" -1"):
                fields[-1][int(line[3:13]) - 1] = [float(line[13 + 12 * i : 25 + 12 * i]) for i in range(width)]
    return fields


def von_mises(stress: Floats) -> Floats:
    normal, shear = stress[:, :3], stress[:, 3:]
    return np.asarray(
        np.sqrt(((normal - np.roll(normal, 1, axis=1)) ** 2).sum(axis=1) / 2 + 3 * (shear**2).sum(axis=1))
    )


def main() -> None:
    problem = tomllib.loads(Path(sys.argv[1]).read_text())
    verdict = json.loads(Path(sys.argv[3]).read_text())
    voxel = float(np.max(problem["grid"]["voxel"]))
    nodes, elements = tetrahedra(Path(sys.argv[2]))
    print(f"{len(elements)} tetrahedra, {len(nodes)} nodes", flush=True)
    held = np.flatnonzero(np.any([inside(support, nodes, 1e-3 * voxel) for support in problem["support"]], axis=0))
    is_clear = cKDTree(nodes[held]).query(nodes, distance_upper_bound=voxel)[0] > voxel
    cases = [
        np.sum(
            [
                nodal_forces(load, nodes, elements)
                for load in problem["load"]
                if load.get("case", c["name"]) == c["name"]
            ],
            axis=0,
        )
        for c in verdict["cases"]
    ]
    with tempfile.TemporaryDirectory() as folder:
        write_deck(Path(folder, "part.inp"), problem["material"], nodes, elements, held, cases)
        environment = {"OMP_NUM_THREADS": str(os.cpu_count()), **os.environ}
        subprocess.run(["ccx", "part"], cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
        displacements = read_fields(Path(folder, "part.frd"), "DISP", len(nodes), 3)
        stresses = read_fields(Path(folder, "part.frd"), "STRESS", len(nodes), 6)
    compliances, peaks = np.zeros(2), np.zeros(2)
    for ours, forces, u, stress in zip(verdict["cases"], cases, displacements, stresses, strict=True):
        compliance = float((forces * u).sum())
        clear = von_mises(stress) * is_clear
        print(
            f"{ours['name']}: compliance {ours['compliance_joule']:.5g} against {compliance:.5g};",
            f"peak {ours['clear_stress']:.4g} at {np.round(ours['clear_at'], 1)}",
            f"against {clear.max():.4g} at {nodes[clear.argmax()].round(1)}",
        )
        compliances += [ours["compliance_joule"], compliance]
        peaks = np.maximum(peaks, [ours["clear_stress"], clear.max()])
    print(*compliances, *peaks)


if __name__ == "__main__":
    main()
