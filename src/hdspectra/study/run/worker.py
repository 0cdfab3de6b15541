"""Call a function in a process of its own, so that a crash or a hang loses only that call."""

import faulthandler
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import chdir, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NoReturn

from hdspectra.study.generate.processes import ending, kill_tree, overdue

# Seconds between looks at a silent worker, and left to an overdue one to log where it hangs.
_PAUSE = 0.2


class Worker:
    """A fork that serves one call after another, and is replaced if it dies.

    What the function imports or compiles on its first call thus serves the later ones too.
    """

    def __init__(self, function: Callable[[int], Any], time_limit: float | None) -> None:
        self._function, self._time_limit = function, time_limit
        self._pid = 0

    def __call__(self, argument: int) -> Any:
        """The function's result. Raises ChildProcessError, with the cause, if there is none."""
        if not hasattr(os, "fork"):
            return self._function(argument)
        if not self._pid:
            self._start()
        deadline = time.monotonic() + (self._time_limit or float("inf")) + _PAUSE
        with suppress(EOFError, ConnectionError):
            self._connection.send(argument)
            while not self._connection.poll(_PAUSE):
                if self._time_limit and time.monotonic() > deadline:
                    self.stop()
                    raise ChildProcessError(f"the fit {overdue(self._time_limit)}")
                if self._has_died():  # Its own children may keep the connection open.
                    raise EOFError
            if isinstance(result := self._connection.recv(), MemoryError):
                raise result
            return result
        raise ChildProcessError(f"the fit {ending(self.stop())}")

    def stop(self) -> int:
        """End the process, if there is one, and give its exit status."""
        if not self._pid:
            return 0
        pid, self._pid = self._pid, 0
        kill_tree(pid)
        self._connection.close()
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])

    def _has_died(self) -> bool:
        import psutil

        return psutil.Process(self._pid).status() == psutil.STATUS_ZOMBIE

    def _start(self) -> None:
        self._connection, theirs = Pipe()
        _flush()
        self._pid = os.fork()
        if not self._pid:
            self._connection.close()
            self._serve(theirs)
        theirs.close()

    def _serve(self, connection: Connection) -> NoReturn:
        try:
            with suppress(OSError):  # Compiled code and other programs write to the log too.
                os.dup2(sys.stderr.fileno(), 2)
            os.dup2(2, 1)
            faulthandler.enable(2)
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            while True:
                connection.send(self._call(connection.recv()))
        except EOFError:
            pass  # The job has ended.
        except BaseException:
            traceback.print_exc()
            _flush()
        finally:
            os._exit(1)

    def _call(self, argument: int) -> Any:
        if self._time_limit:
            faulthandler.register(signal.SIGALRM, 2)
            signal.setitimer(signal.ITIMER_REAL, self._time_limit)
        try:
            with chdir(Path.cwd()):  # Comes back, wherever the function goes.
                return self._function(argument)
        except MemoryError:
            return MemoryError()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            _flush()


def _flush() -> None:
    sys.stdout.flush()
    sys.stderr.flush()
