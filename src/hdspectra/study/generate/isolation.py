"""Keep a crash or a hang of a user's code to one replicate, and tell it from a machine's fault."""

import errno
import faulthandler
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, wait
from contextlib import suppress
from typing import Any

# This environment variable holds a random mark. Every process that a user's code starts inherits
# it, so `end_processes` can find even one that has detached from its parent.
MARK_VARIABLE = "HDSPECTRA_STARTED_BY"
# The signals that the kernel, a scheduler or a user sends to stop a process. They count as faults
# of the machine. A crash of the program itself gives other signals.
_SIGNALS_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGINT", "SIGHUP", "SIGXCPU", "SIGXFSZ")
_SHORTAGES = ("ENOSPC", "EDQUOT", "ENOMEM", "EFBIG", "EIO", "EMFILE", "EROFS", "ESTALE")
# How C, Python, R and C++ report a lack of disk space, memory and the like.
_SHORTAGE_TEXTS = [
    *(os.strerror(getattr(errno, name)) for name in _SHORTAGES),
    *("MemoryError", "cannot allocate vector", "bad_alloc"),
]
# The kinds of OSError that a user's estimator can cause by itself, as when its program writes no
# file. They count as failures of the estimator, and any other OSError as the machine's fault.
_OWN_OS_ERRORS = (ChildProcessError, FileNotFoundError, IsADirectoryError, TimeoutError)
_MIN_FREE_BYTES = 1_000_000


class MachineError(RuntimeError):
    """A replicate could not be computed here and now, which says nothing about the method."""


def check_machine(error: BaseException | None = None, printed: str = "") -> None:
    """Raise MachineError if the machine may be behind this error, or this output of a program.

    Whether a replicate fails must not depend on where it ran. So the job fails in its place, and
    the next run, or a retry with more memory, computes it.
    """
    if isinstance(error, ImportError):
        raise MachineError(f"a library is missing or broken: {error}") from error
    while error is not None:
        is_own = isinstance(error, _OWN_OS_ERRORS)
        if isinstance(error, MachineError | MemoryError | OSError) and not is_own:
            raise MachineError(f"{type(error).__name__}: {error}") from error
        printed += f"\n{error} {getattr(error, 'stderr', '')}"
        error = error.__cause__ or error.__context__
    for text in _SHORTAGE_TEXTS:
        if text in printed:
            raise MachineError(f"the machine is short of something: {text}")
    # A program may only warn of a full disk, or say so in another language.
    for folder in (tempfile.gettempdir(), "."):
        space = shutil.disk_usage(folder)
        if space.free < _MIN_FREE_BYTES < space.total:
            raise MachineError(f"the disk of the folder {folder} is full")


def ending(subject: str, status: int) -> str:
    """How a process ended. Raises MachineError if it was ended from outside.

    >>> ending("the fit", 3), ending("the fit", -11)
    ('the fit ended with exit status 3', 'the fit was killed by SIGSEGV')
    """
    # A shell reports a signal as 128 plus its number.
    name = {each.value: each.name for each in signal.Signals}.get(max(-status, status - 128))
    if name in _SIGNALS_FROM_OUTSIDE:
        raise MachineError(f"{subject} was killed by {name}, as when memory or time runs out")
    if name:
        return f"{subject} was killed by {name}"
    return f"{subject} ended with exit status {status}"


def overdue(subject: str, limit: float) -> str:
    return f"{subject} was stopped at its time_limit of {limit:g} s"


def end_processes(pid: int | None, mark: str) -> None:
    """Kill the child ``pid``, if it still runs, and all that it started under this mark.

    A process group of their own would be simpler, but would hide them from Ctrl-C and from
    whatever kills the whole job.
    """
    import psutil

    found = [child for child in psutil.Process().children() if child.pid == pid]
    with suppress(psutil.Error):
        found += [each for child in found for each in child.children(recursive=True)]
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process in found or mark in process.environ().get(MARK_VARIABLE, ""):
                process.kill()


def new_mark() -> str:
    """A mark for new processes. It contains this process's own, so they end along with it."""
    return os.environ.get(MARK_VARIABLE, "") + uuid.uuid4().hex


class Worker:
    """A process that serves one call after another, and is replaced if it dies or hangs.

    What a function imports or compiles on its first call thus serves the later ones too.
    """

    def __init__(self, time_limit: float | None) -> None:
        self._time_limit, self._mark = time_limit, new_mark()
        self._pool: ProcessPoolExecutor | None = None

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The function's result. Raises ChildProcessError, with the cause, if there is none."""
        if self._pool is None:
            # A fork keeps the libraries that are loaded. Windows, where a replay may run, has none.
            context = multiprocessing.get_context("fork" if os.name == "posix" else None)
            self._pool = ProcessPoolExecutor(1, context, _prepare_worker, (self._mark,))
            pid = self._pool.submit(os.getpid).result()
            [self._process] = (p for p in multiprocessing.active_children() if p.pid == pid)
        future = self._pool.submit(function, *arguments)
        if wait([future], self._time_limit).not_done:
            self._process.terminate()  # The worker then logs the line at which it hangs.
            wait([future], timeout=1)
            self.close()
            raise ChildProcessError(overdue("the fit", self._time_limit or 0))
        if isinstance(future.exception(), BrokenExecutor):
            self.close()
            raise ChildProcessError(ending("the fit", self._process.exitcode or 0))
        return future.result()

    def close(self) -> None:
        if self._pool is not None:
            end_processes(self._process.pid, self._mark)
            self._pool.shutdown()
            self._pool = None


def _prepare_worker(mark: str) -> None:
    os.environ[MARK_VARIABLE] = mark
    with suppress(OSError):  # Compiled code and other programs write to the log too.
        os.dup2(sys.stderr.fileno(), 2)
    os.dup2(2, 1)
    faulthandler.enable(2)
    if os.name == "posix":
        faulthandler.register(signal.SIGTERM, 2, chain=True)
    threading.Thread(target=_end_with_the_job, daemon=True).start()


def _end_with_the_job() -> None:
    if job := multiprocessing.parent_process():
        job.join()
        os._exit(1)
