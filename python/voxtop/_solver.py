"""Solvers, which keep the solutions that their next solves start from."""

import math
import threading
import weakref
from collections import OrderedDict
from collections.abc import Sequence
from typing import Any, TypeAlias

from ._errors import InputError
from ._library import call, is_forked, must_be_positive
from ._problem import Problem, Sample, Subject, leading_axes, problem_of


def _close(number: int) -> None:
    if not is_forked():
        call("close_solver", solver=number)


class _Handle:
    """A solver in the library, which is closed when nothing refers to it any more."""

    def __init__(self, problems: Sequence[Problem], options: dict[str, Any], device: str) -> None:
        self.number = call("open_solver", problems=[p._parcel for p in problems], options=options, device=device)
        # Whether its last pass was so short that the next may hold up Ctrl-C.
        self.is_quick = False
        weakref.finalize(self, _close, self.number).atexit = False  # type: ignore[misc, unused-ignore]


class Solver:
    """Stands in for problems of one grid in voxtop.torch and voxtop.jax, to set options and to keep its warm start.

    One problem serves a batch of any size. A copy, or a pickled solver, starts cold. device is "cpu", "cuda",
    "cuda:1" or "auto".
    """

    def __init__(
        self,
        problems: Subject | Sequence[Subject],
        *,
        tolerance: float | None = None,
        floor: float | None = None,
        element: str | None = None,
        max_iterations: int | None = None,
        device: str = "auto",
    ) -> None:
        must_be_positive(tolerance=tolerance, floor=floor, max_iterations=max_iterations)
        self.problems = _problems_of(problems)
        self._options = {"tolerance": tolerance, "floor": floor, "element": element, "maxIterations": max_iterations}
        self._device = str(device)
        self._open: tuple[int, _Handle] | None = None

    def _batch_axes(self, shape: Sequence[int], name: str = "density") -> tuple[int, ...]:
        """The axes that a result has before its own: the density's, without a channel of size 1 after a batch's."""
        axes = leading_axes(self.problems[0], shape, name)
        if len(axes) == 2 and axes[1] == 1:
            axes = axes[:1]
        designs, problems = math.prod(axes), len(self.problems)
        if designs == 0 or problems not in (1, designs):
            raise InputError(f"the {name} has shape {tuple(shape)}, which is {designs} designs for {problems} problems")
        return axes

    def _handle(self, designs: int) -> _Handle:
        current = self._open
        if current is None or current[0] != designs:
            problems = self.problems * (designs // len(self.problems))
            current = self._open = designs, _Handle(problems, self._options, self._device)
        return current[1]

    def _voxels(self) -> int:
        return math.prod(self.problems[0].shape) * (self._open[0] if self._open else len(self.problems))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_open": None}

    def __repr__(self) -> str:
        return f"<voxtop.Solver of {len(self.problems)} problems of shape {self.problems[0].shape}>"


Problems: TypeAlias = Solver | Subject | Sequence[Subject]


def _problems_of(given: Subject | Sequence[Subject]) -> tuple[Problem, ...]:
    subjects = given if isinstance(given, list | tuple) and not isinstance(given, Sample) else [given]
    problems = tuple(problem_of(subject) for subject in subjects)  # type: ignore[arg-type]
    shapes = sorted({problem.shape for problem in problems})
    if len(shapes) != 1:
        raise InputError(f"a batch needs one or more problems of one grid; these have the shapes {shapes}")
    return problems


# Problems that are given by themselves get a solver from here. The limits bound its memory, at about 300 bytes a voxel.
_recent: OrderedDict[Any, Solver] = OrderedDict()
_recent_lock = threading.Lock()
_MOST_SOLVERS = 8
_MOST_VOXELS = 2_000_000


def solver_for(given: Problems, **options: Any) -> Solver:
    if isinstance(given, Solver):
        return given
    problems = _problems_of(given)
    key = problems, tuple(options.items())
    if is_forked():
        # The lock may have been held at the fork. The solver's first call says what to do.
        return Solver(problems, **options)
    with _recent_lock:
        solver = _recent.setdefault(key, Solver(problems, **options))
        _recent.move_to_end(key)
        while len(_recent) > _MOST_SOLVERS or (
            len(_recent) > 1 and sum(each._voxels() for each in _recent.values()) > _MOST_VOXELS
        ):
            _recent.popitem(last=False)
    return solver
