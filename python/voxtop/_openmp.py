"""Sends PyTorch's idle threads home before a solve.

After each parallel operation they spin for some milliseconds, on the cores that the solve needs, and so halve the speed
of a short one. OpenMP starts them again at the next operation.
"""

import ctypes
import functools
import os
import sys
from collections.abc import Callable
from pathlib import Path

_SOFT_PAUSE = 1
# Linux's flag for a process that was forked and has not started a program of its own.
_FORKED = 0x40


def _is_forked(process: int) -> bool:
    flags = Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2].split()[6]
    return bool(int(flags) & _FORKED)


@functools.cache
def _find_pause(process: int) -> Callable[[int], int] | None:
    """Looks for GNU's runtime, which PyTorch has loaded on Linux. Whoever sets a policy of waiting keeps it."""
    if sys.platform != "linux" or "OMP_WAIT_POLICY" in os.environ:
        return None
    try:
        # A forked child would wait for ever for threads that stayed with its parent.
        return None if _is_forked(process) else ctypes.CDLL("libgomp.so.1", os.RTLD_NOLOAD).omp_pause_resource_all
    except (OSError, AttributeError):
        return None


def release_cores() -> None:
    pause = _find_pause(os.getpid())
    if pause:
        pause(_SOFT_PAUSE)
