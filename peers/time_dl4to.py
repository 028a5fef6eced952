"""Times DL4TO on a folder of SELTO samples. Prints the seconds per SIMP iteration, or per evaluated sample.

The job is simp, eval, or voxtop for its SIMP on our solver.
"""

import sys
import time
from importlib.util import find_spec
from unittest.mock import MagicMock

from scipy.sparse.linalg import use_solver

# DL4TO prefers UMFPACK. Current SciPy needs this before DL4TO sets its own option.
SOLVERS = ["superlu", "umfpack"] if find_spec("scikits") else ["superlu"]
use_solver(useUmfpack=False)
# DL4TO imports these to draw and to download, and neither is timed.
for unused in ("plotly", "plotly.graph_objs", "plotly.offline", "pyvista", "requests", "skimage", "skimage.morphology"):
    sys.modules[unused] = MagicMock()

from dl4to import criteria, datasets, pde, topo_solvers  # noqa: E402

import voxtop.dl4to  # noqa: E402

SAMPLES = 2
ITERATIONS = 10
CRITERIA = (
    "WeightedBCE WeightedFocal Dice Tversky FocalTversky IoU VoxelAccuracy BalancedVoxelAccuracy L2Accuracy Compliance "
    "Volume VolumeFraction VolumeConstraint ForcesUnderpinned MaxStress StressConstraint Fail StressEfficiency "
    "Binariness"
)


def seconds(job: str, folder: str) -> float:
    solver = voxtop.dl4to.Solver() if job == "voxtop" else pde.FDM()
    samples = datasets.CSVConverter(folder, verbose=False, pde_solver=solver)
    objective = criteria.Compliance() + criteria.VolumeConstraint(max_volume_fraction=0.12)
    # PyTorch loads much at its first step.
    topo_solvers.SIMP(objective, n_iterations=1, verbose=False)(samples[SAMPLES][0])
    total = 0.0
    for i in range(SAMPLES):
        began = time.perf_counter()
        problem, truth = samples[i]
        if job == "eval":
            for name in CRITERIA.split():
                getattr(criteria, name)()([truth], [truth], binary=True)
        else:
            began = time.perf_counter()
            topo_solvers.SIMP(objective, n_iterations=ITERATIONS, verbose=False)(problem)
        total += time.perf_counter() - began
    return total / SAMPLES / (1 if job == "eval" else ITERATIONS)


if __name__ == "__main__":
    times = []
    for solver in SOLVERS[:1] if sys.argv[1] == "voxtop" else SOLVERS:
        use_solver(useUmfpack=solver == "umfpack")
        times.append(seconds(sys.argv[1], sys.argv[2]))
        print(solver, times[-1])
    print(min(times))
