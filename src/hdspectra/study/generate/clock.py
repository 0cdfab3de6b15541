"""Processor time, which other jobs on the machine hardly change."""

import os
import time
from collections.abc import Callable
from typing import TypeVar

_Result = TypeVar("_Result")


def timed(work: Callable[[], _Result]) -> tuple[_Result, float]:
    """The result, and the seconds of this process and of the workers and commands that ended."""
    start = _processor_time()
    return work(), _processor_time() - start


def _processor_time() -> float:
    return time.process_time() + os.times().children_user + os.times().children_system
