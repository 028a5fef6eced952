"""Problems and results. They are plain values, which hold nothing of the library's."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt

from . import _toml
from ._errors import InputError
from ._library import Array, PathLike, as_array, call, must_be_positive


class Problem:
    """A design space with its supports and loads. It never changes, and may be pickled.

    The keywords are the tables of a problem file, each a dict or a list of dicts.
    """

    def __init__(self, *, name: str = "problem", **tables: Any) -> None:
        given = {key: table for key, table in tables.items() if table is not None}
        self._parcel: dict[str, Any] = call("build", name=name, text=_toml.document(given))["problem"]

    @classmethod
    def _of(cls, parcel: dict[str, Any]) -> "Problem":
        problem = cls.__new__(cls)
        problem._parcel = parcel
        return problem

    @classmethod
    def from_arrays(
        cls,
        design_space: npt.ArrayLike,
        supports: npt.ArrayLike,
        forces: npt.ArrayLike,
        *,
        young: float,
        poisson: float,
        voxel: float | Sequence[float] = 1.0,
        yield_stress: float = 0.0,
        mass_density: float = 0.0,
        plane: str | None = None,
        budget: float | None = None,
        solid_under_loads: bool = True,
        name: str = "problem",
    ) -> "Problem":
        """Builds a problem from arrays, as SELTO and DL4TO have them.

        design_space is [nx, ny, nz], with -1 for free, 0 for void and 1 for solid. supports is [3, ...], and true
        where an axis is held. forces is [3, ...], or [case, 3, ...]. Each of the two is either on the voxels, where a
        force is per volume and makes its voxel solid, or on the nodes, [3, nx+1, ny+1, nz+1].
        """
        space, loads = as_array("design space", design_space), as_array("forces", forces)
        held, edges = as_array("supports", supports), as_array("voxel", voxel).ravel()
        if not np.isfinite(held).all():
            raise InputError("the supports must be true or false, and some are NaN or infinite")
        if space.ndim == 4 and len(space) == 1:
            space = space[0]
        if space.ndim != 3 or loads.ndim not in (4, 5) or edges.size not in (1, 3):
            raise InputError(
                "the design space must be [nx, ny, nz], the forces [3, ...] or [case, 3, ...], and the voxel one "
                f"length or three; their shapes are {space.shape}, {loads.shape} and {edges.shape}"
            )
        shipment = call(
            "from_voxels",
            name=name,
            grid={"shape": space.shape, "edges": np.broadcast_to(edges, 3).tolist()},
            material={"young": young, "poisson": poisson, "yield": yield_stress, "density": mass_density},
            plane=plane,
            budget=budget,
            design_space=space,
            supports=held,
            forces=loads if loads.ndim == 5 else loads[None],
            solid_under_loads=solid_under_loads,
        )
        return cls._of(shipment["problem"])

    @property
    def name(self) -> str:
        return str(self._parcel["name"])

    @property
    def shape(self) -> tuple[int, ...]:
        """The voxels along x, y and z."""
        return tuple(self._parcel["grid"]["shape"])

    @property
    def voxel(self) -> tuple[float, ...]:
        """A voxel's three edges."""
        return tuple(self._parcel["grid"]["edges"])

    @property
    def origin(self) -> tuple[float, ...]:
        return tuple(self._parcel["grid"]["origin"])

    @property
    def material(self) -> dict[str, float]:
        """young, poisson, yield and density. One that was not given is 0."""
        return dict(self._parcel["material"])

    @property
    def is_plane(self) -> bool:
        return bool(self._parcel["is_plane"])

    @property
    def budget(self) -> float | None:
        """The share of the grid that a design is meant to fill, if the problem has one."""
        return self._parcel["budget"] or None

    @property
    def cases(self) -> tuple[str, ...]:
        """The load cases' names."""
        return tuple(self._parcel["cases"])

    @property
    def design_space(self) -> Array:
        """[nx, ny, nz], with -1 for free, 0 for void and 1 for solid."""
        return self._condition("design_space", np.int8)

    @property
    def supports(self) -> Array:
        """[3, nx+1, ny+1, nz+1], and true where a node is held along an axis."""
        return self._condition("supports", np.bool_)

    @property
    def forces(self) -> Array:
        """[case, 3, nx+1, ny+1, nz+1], without gravity and spin."""
        return self._condition("forces", np.float64)

    def _condition(self, name: str, dtype: npt.DTypeLike) -> Array:
        array = np.asarray(call("conditions", problem=self._parcel)[name], dtype)
        # Writing to it would change nothing.
        array.flags.writeable = False
        return array

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._parcel["stored"])

    def _identity(self) -> tuple[str, Any]:
        return self._parcel["stored"], self._parcel["options"]

    def __repr__(self) -> str:
        return f"<voxtop.Problem {self.name!r} of shape {self.shape}, with the load cases {self.cases}>"

    def _repr_png_(self) -> bytes:
        return base64.b64decode(call("draw", design=shipment_of(self)))


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A design with its problem. What only a run can say is empty for any other design."""

    problem: Problem
    density: Array
    _record: dict[str, Any] = field(default_factory=dict)

    @property
    def volume_fraction(self) -> float:
        return float(np.mean(self.density))

    @property
    def history(self) -> Array:
        """The compliance of each iteration, at the run's penalty."""
        return np.array(self._record.get("history", ()), np.float64)

    @property
    def compliance(self) -> float | None:
        """fᵀu of the last iteration."""
        if "history_of" in self._record:
            return self.values["compliance_joule"]
        return float(self.history[-1]) if self.iterations else None

    @property
    def iterations(self) -> int:
        return len(self._record.get("history", ()))

    @property
    def seconds(self) -> float | None:
        return self._record.get("seconds")

    @property
    def values(self) -> dict[str, float]:
        """Those of the run's objective and constraints."""
        return dict(self._record.get("values", {}))

    @property
    def warnings(self) -> list[str]:
        return list(self._record.get("warnings", ()))

    @property
    def part(self) -> dict[str, Any] | None:
        """What verify gives, if the run ended with that check."""
        return self._record.get("part")

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Writes an .npz that load and the commands read, or any other format of export."""
        call("export", design=shipment_of(self), path=path, overwrite=overwrite, device="cpu")

    def __repr__(self) -> str:
        run = f", compliance {self.compliance:.6g} after {self.iterations} iterations" if self.iterations else ""
        return f"<voxtop.Result {self.problem.name!r}: volume fraction {self.volume_fraction:.4g}{run}>"

    def _repr_png_(self) -> bytes:
        return base64.b64decode(call("draw", design=shipment_of(self)))


class Sample(NamedTuple):
    """One of a dataset's. It stands in for its problem, or for its design if it has one."""

    problem: Problem
    density: Array | None
    features: Array | None


Subject: TypeAlias = Problem | Result | Sample


def load(path: PathLike, *, resolution: int | None = None, voxel: float | None = None) -> Any:
    """Reads a problem file, a NASTRAN deck, a result or a SELTO sample, or takes a built-in problem's name.

    It gives a Result where the file has a design, and else a Problem. resolution is the voxels along a built-in
    problem's longest side, and voxel is their edge in a deck.
    """
    must_be_positive(resolution=resolution, voxel=voxel)
    return unpack(call("load", path=path, resolution=resolution, voxel=voxel))


def unpack(shipment: dict[str, Any]) -> Subject:
    if shipment["density"] is None:
        return Problem._of(shipment["problem"])
    return unpack_result(shipment)


def unpack_result(shipment: dict[str, Any]) -> Result:
    return Result(Problem._of(shipment["problem"]), shipment["density"], shipment["record"])


def problem_of(subject: Subject) -> Problem:
    if isinstance(subject, Result | Sample):
        return subject.problem
    if not isinstance(subject, Problem):
        remedy = "voxtop.dl4to.convert" if type(subject).__module__.startswith("dl4to") else "voxtop.load"
        raise InputError(f"a voxtop.Problem or Result is needed, and no {type(subject)}; {remedy} makes one")
    return subject


def leading_axes(problem: Problem, shape: Sequence[int], name: str = "density") -> tuple[int, ...]:
    """The axes of an array before those of the grid. A grid that is one voxel deep may leave z out."""
    grid = problem.shape
    for form in (grid, grid[:2]) if grid[2] == 1 else (grid,):
        if tuple(shape[-len(form) :]) == form:
            return tuple(shape[: -len(form)])
    raise InputError(f"the {name} has shape {tuple(shape)}, but the grid of {problem.name!r} is {grid}")


def one_density(problem: Problem, density: Any) -> Array:
    array = as_array("density", density.density if isinstance(density, Result | Sample) else density)
    if any(size != 1 for size in leading_axes(problem, array.shape)):
        raise InputError(f"the density has shape {array.shape}, but one design of shape {problem.shape} is needed")
    return array.reshape(problem.shape)


def shipment_of(subject: Subject, density: Any = None) -> dict[str, Any]:
    """A problem with the given density, or else with the one that it has, if any."""
    problem = problem_of(subject)
    if density is None and isinstance(subject, Result):
        return {"problem": problem._parcel, "density": one_density(problem, subject), "record": subject._record}
    if density is None and isinstance(subject, Sample):
        density = subject.density
    return {"problem": problem._parcel, "density": None if density is None else one_density(problem, density)}
