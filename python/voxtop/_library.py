"""Calls into the Go library. Its package bridge describes the messages."""

import ctypes
import json
import os
import sys
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

from ._errors import Error, ForkError, InputError, VoxtopWarning, error_of

Array: TypeAlias = npt.NDArray[Any]
PathLike: TypeAlias = str | os.PathLike[str]

# Python handles Ctrl-C only between two calls into the library.
_WAIT_MILLISECONDS = 50
_FOLDER = Path(__file__).parent

_library: ctypes.CDLL | None = None
_loading = threading.Lock()
# The process that loaded the library, or began to.
_owner: int | None = None


def is_forked() -> bool:
    return _owner is not None and _owner != os.getpid()


def _load() -> ctypes.CDLL:
    path = _FOLDER / {"win32": "voxtop.dll", "darwin": "libvoxtop.dylib"}.get(sys.platform, "libvoxtop.so")
    if not path.exists():
        raise Error(f"{path} is missing; build the package with `pip install .` in a clone, or install a wheel")
    # CDLL releases the GIL during each call.
    library = ctypes.CDLL(str(path))
    job, pointer = ctypes.c_size_t, ctypes.c_void_p
    signatures: dict[str, tuple[Any, list[Any]]] = {
        "voxtop_start": (job, [ctypes.c_char_p, ctypes.c_int, pointer, pointer, ctypes.c_int]),
        "voxtop_wait": (ctypes.c_int64, [job, ctypes.c_int]),
        "voxtop_text": (None, [job, pointer]),
        "voxtop_array": (None, [job, ctypes.c_int, pointer]),
        "voxtop_end": (None, [job]),
    }
    for name, (result, arguments) in signatures.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


def _open() -> ctypes.CDLL:
    """Loads the library at its first use, so that a process which has only imported voxtop may still fork."""
    global _library, _owner
    if is_forked():
        raise ForkError(
            "voxtop cannot compute in a process that was forked after its first use. Start processes with "
            'multiprocessing.get_context("spawn"), give a DataLoader multiprocessing_context="spawn", or use threads'
        )
    if _library is None:
        _owner = os.getpid()
        with _loading:
            if _library is None:
                _library = _load()
                # torchrun and schedulers share a machine out by this variable.
                limit = os.environ.get("OMP_NUM_THREADS", "")
                if limit.isdecimal() and "GOMAXPROCS" not in os.environ and 0 < int(limit) < get_threads():
                    set_threads(int(limit))
    return _library


def as_array(name: str, values: Any) -> Array:
    """Takes anything that NumPy does, and a tensor of PyTorch's wherever it is."""
    if hasattr(values, "detach"):
        values = values.detach().cpu().double().numpy()
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"the {name} must be an array of numbers: {error}") from None
    if array.dtype.kind in "cOSUMm":
        raise InputError(f"the {name} must be an array of real numbers, not {type(values).__name__} of {array.dtype}")
    return array


def must_be_positive(**values: Any) -> None:
    """The library would take a zero for the default."""
    for name, value in values.items():
        if value is not None and np.ndim(value) == 0 and not isinstance(value, str) and not value > 0:
            raise InputError(f"the {name} is {value}; it must be above 0")


def _encode(operation: str, arguments: dict[str, Any]) -> tuple[bytes, list[Array]]:
    arrays: list[Array] = []

    def stand_in(value: Any) -> Any:
        if getattr(value, "ndim", None) == 0:
            return value.item()
        if isinstance(value, np.ndarray):
            arrays.append(np.ascontiguousarray(value, np.float64))
            return {"$array": len(arrays) - 1, "shape": value.shape}
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        raise InputError(f"voxtop cannot take a {type(value).__name__} here")

    try:
        request = json.dumps({"operation": operation, "arguments": arguments}, default=stand_in, allow_nan=False)
    except InputError:
        raise
    except ValueError:
        raise InputError("an argument is NaN or infinite") from None
    return request.encode(), arrays


def _receive(library: ctypes.CDLL, job: int) -> Any:
    def fetch(value: dict[str, Any]) -> Any:
        if value.keys() != {"$array", "shape"}:
            return value
        array = np.empty(value["shape"], np.float64)
        library.voxtop_array(job, value["$array"], array.ctypes.data)
        return array

    length = 0
    while length == 0:
        length = library.voxtop_wait(job, _WAIT_MILLISECONDS)
    text = ctypes.create_string_buffer(length)
    library.voxtop_text(job, text)
    return json.loads(text.raw, object_hook=fetch)


def warn(text: str) -> None:
    """Blames the first line outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).parent == _FOLDER:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, VoxtopWarning, stacklevel=level)


def call(
    operation: str, on_event: Callable[[Any], object] | None = None, /, *, is_quick: bool = False, **arguments: Any
) -> Any:
    """Runs an operation. Any exception on the way, as from Ctrl-C or on_event, cancels it."""
    library = _open()
    request, arrays = _encode(operation, arguments)
    addresses = (ctypes.c_void_p * len(arrays))(*(array.ctypes.data for array in arrays))
    lengths = (ctypes.c_int64 * len(arrays))(*(array.size for array in arrays))
    job = library.voxtop_start(request, len(arrays), addresses, lengths, is_quick)
    try:
        while True:
            message = _receive(library, job)
            for text in message.get("warnings", ()):
                warn(text)
            if "error" in message:
                raise error_of(message["kind"], message["error"])
            if not message["is_event"]:
                return message["value"]
            if on_event:
                on_event(message["value"])
    finally:
        library.voxtop_end(job)


def get_threads() -> int:
    """Counts the threads that voxtop computes on."""
    return int(call("threads"))


def set_threads(count: int) -> None:
    """Sets that number. The default is all cores, or OMP_NUM_THREADS if that is fewer."""
    call("threads", count=count)
