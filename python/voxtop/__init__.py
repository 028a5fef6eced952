"""Topology optimization on voxels. The submodules torch, jax and dl4to put the solver inside those frameworks."""

import importlib
import importlib.metadata
from typing import Any

from ._dataset import Dataset, features
from ._designs import Analysis, Case, Step, analyze, export, optimize, verify
from ._errors import (
    Error,
    ExistingFileError,
    ForkError,
    InfeasibleError,
    InputError,
    MissingFileError,
    NotConvergedError,
    VoxtopWarning,
)
from ._learning import Evaluation, evaluate, predict
from ._library import get_threads, set_threads
from ._problem import Problem, Result, Sample, load
from ._solver import Solver

__all__ = [
    "Analysis",
    "Case",
    "Dataset",
    "Error",
    "Evaluation",
    "ExistingFileError",
    "ForkError",
    "InfeasibleError",
    "InputError",
    "MissingFileError",
    "NotConvergedError",
    "Problem",
    "Result",
    "Sample",
    "Solver",
    "Step",
    "VoxtopWarning",
    "analyze",
    "evaluate",
    "export",
    "features",
    "get_threads",
    "load",
    "optimize",
    "predict",
    "set_threads",
    "verify",
]

# Tracebacks and pickles then have the public names, which outlive the files behind them.
for _name in __all__:
    globals()[_name].__module__ = __name__


def __getattr__(name: str) -> Any:
    """Imports a framework's submodule at its first use, since none of them is required."""
    if name == "__version__":
        return importlib.metadata.version(__name__)
    if name in ("torch", "jax", "dl4to"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
