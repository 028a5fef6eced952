"""Datasets, and the inputs that our own networks get."""

import contextlib
import mmap
import operator
import os
import pickle
import tempfile
import weakref
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np

from ._designs import names_of
from ._errors import InputError
from ._library import Array, PathLike, call
from ._problem import Problem, Sample, Subject, problem_of

DEFAULT_FEATURES = ("problem", "stress", "von_mises")


def _channels_first(values: Array) -> Array:
    return np.ascontiguousarray(np.moveaxis(values, -1, 0), np.float32)


def features(
    problem: Subject, names: str | Sequence[str] = DEFAULT_FEATURES, *, several_cases: bool | None = None
) -> Array:
    """A network's inputs as [channel, nx, ny, nz], scaled so that they have no unit; see selto train --features.

    several_cases shows all load cases at once, and is the default for a problem that has more than one.
    """
    problem = problem_of(problem)
    several = len(problem.cases) > 1 if several_cases is None else several_cases
    return _channels_first(call("features", problem=problem._parcel, features=names_of(names), several_cases=several))


class _SeveralCasesError(Exception):
    """Ends a reading whose features took one load case."""


def _remove(path: str, owner: int) -> None:
    if os.getpid() == owner:
        with contextlib.suppress(OSError):
            os.remove(path)


class Dataset:
    """The samples of a SELTO folder or archive, or of a folder of results, by place or by id.

    It reads them once into a temporary file, with any features. Taking a sample then needs no call into the library,
    and so works in a forked worker too. skip_bad leaves out, with a warning, a sample that cannot be read.
    """

    def __init__(
        self,
        path: PathLike,
        *,
        features: str | Sequence[str] = (),
        several_cases: bool = False,
        skip_bad: bool = False,
    ) -> None:
        self.path = os.path.abspath(path)
        # It turns true if any sample has several load cases. Give another set the same, so that their channels agree.
        self.several_cases = several_cases
        self._features, self._skip_bad = names_of(features), skip_bad
        try:
            self._read()
        except _SeveralCasesError:
            self.several_cases = True
            self._read()

    def _read(self) -> None:
        descriptor, self._spool = tempfile.mkstemp(prefix="voxtop-dataset-")
        weakref.finalize(self, _remove, self._spool, os.getpid())
        self._spans: dict[str, tuple[int, int]] = {}
        with open(descriptor, "wb") as spool:

            def keep(event: dict[str, Any]) -> None:
                if self._features and event["features"] is None:
                    raise _SeveralCasesError
                inputs = _channels_first(event["features"]) if self._features else None
                sample = Sample(Problem._of(event["problem"]), event["density"], inputs)
                first = spool.tell()
                spool.write(zlib.compress(pickle.dumps(sample), level=1))
                self._spans[sample.problem.name] = first, spool.tell()

            self.ids: list[str] = call(
                "read_dataset",
                keep,
                path=self.path,
                features=self._features,
                several_cases=self.several_cases,
                skip_bad=self._skip_bad,
            )
        if not self.ids:
            raise InputError(f"{self.path}: no sample can be read")
        self._open_spool()

    def _open_spool(self) -> None:
        with open(self._spool, "rb") as spool:
            self._bytes = mmap.mmap(spool.fileno(), 0, access=mmap.ACCESS_READ)

    def __len__(self) -> int:
        return len(self.ids)

    def __contains__(self, name: object) -> bool:
        return name in self._spans

    @overload
    def __getitem__(self, key: int | str) -> Sample: ...

    @overload
    def __getitem__(self, key: slice) -> list[Sample]: ...

    def __getitem__(self, key: int | str | slice) -> Sample | list[Sample]:
        if isinstance(key, slice):
            return [self[name] for name in self.ids[key]]
        first, end = self._spans[key if isinstance(key, str) else self.ids[operator.index(key)]]
        sample: Sample = pickle.loads(zlib.decompress(self._bytes[first:end]))
        return sample

    def __iter__(self) -> Iterator[Sample]:
        return (self[name] for name in self.ids)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_bytes"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        try:
            self._open_spool()
        except FileNotFoundError:
            # The original is gone, or is on another machine.
            self._read()

    def __repr__(self) -> str:
        return f"<voxtop.Dataset of {len(self)} samples from {self.path}>"
