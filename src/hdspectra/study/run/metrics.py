"""Apply the user's metrics to the laws that the batches keep, so that a new one needs no fit."""

import math
import sys
from collections import Counter
from contextlib import chdir, redirect_stdout
from numbers import Real
from pathlib import Path

import numpy as np

from hdspectra.process.law import Law
from hdspectra.study.design.cell import Spec
from hdspectra.study.design.functions import describe, load_function
from hdspectra.study.generate.user import seed_global_generators


class Metrics:
    """The metrics of a study, and a count of the fits on which each gave no number."""

    def __init__(self, entries: dict[str, Spec]) -> None:
        self._entries = entries
        self._functions = {name: load_function(each["function"]) for name, each in entries.items()}
        self._failures: Counter[str] = Counter()
        self._first_causes: dict[str, str] = {}

    def measure(self, record: Spec, laws: Spec, place: str) -> Spec:
        """Each metric's value on one fit. The cause of a missing one joins the fit's ``notes``."""
        law, truth = Law(**laws["law"]), Law(**laws["truth"])
        values: Spec = {}
        notes = [record["notes"]] if record["notes"] else []
        for name, function in self._functions.items():
            seed_global_generators(np.random.default_rng(record["seed"]))
            try:
                with chdir(Path.cwd()), redirect_stdout(sys.stderr):
                    value = function(law, truth, **self._entries[name]["options"])
                value = value.item() if isinstance(value, np.generic | np.ndarray) else value
                if isinstance(value, Real) and math.isfinite(value):
                    values[name] = float(value)
                    continue
                cause = f"it returned {value!r:.40}, not a finite number"
            except (Exception, SystemExit) as error:
                cause = describe(error)
            notes.append(f"metric {name}: {cause}")
            self._failures[name] += 1
            self._first_causes.setdefault(
                name, f"{place}, replicate {record['replicate']}: {cause}"
            )
        return values | {"notes": "; ".join(notes)}

    def warnings(self) -> list[str]:
        return [
            f"Warning: metric {name} has no value for {count} fits, which its means leave out. "
            f"The first is {' '.join(self._first_causes[name].split())}"
            for name, count in self._failures.items()
        ]
