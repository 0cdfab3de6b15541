"""Stop a process that runs a user's estimator, and say how one ended."""

import signal
from contextlib import suppress

DEFAULT_TIME_LIMIT = 3600  # Seconds for one fit: far more than a study can afford for each.


def kill_tree(pid: int) -> None:
    """Kill a process and all that it started.

    A process group of their own would be simpler, but would hide them from Ctrl-C and from
    whatever kills the whole job.
    """
    import psutil

    with suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in [root, *root.children(recursive=True)]:
            with suppress(psutil.Error):
                process.kill()


def ending(status: int) -> str:
    """
    >>> ending(3), ending(-11)
    ('ended with exit status 3', 'was killed by SIGSEGV')
    """
    names = {each.value: each.name for each in signal.Signals}
    if -status in names:
        return f"was killed by {names[-status]}"
    shell_code = f" ({names[status - 128]})" if status - 128 in names else ""
    return f"ended with exit status {status}{shell_code}"


def overdue(limit: float) -> str:
    return f"was stopped at its time_limit of {limit:g} s"
