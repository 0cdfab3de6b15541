"""Download a wheel by its version and checksum. It is read as an archive, and never installed."""

import hashlib
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError


def download_wheel(package: str, pin: Mapping[str, str], target: str | Path) -> None:
    """Ask pip, so that the user's mirror, proxy or folder of wheels (PIP_FIND_LINKS) applies."""
    requirement, sha256 = f"{package}=={pin['version']}", pin["sha256"]
    with tempfile.TemporaryDirectory() as folder:
        # Given a source archive, pip would run its setup code.
        options = ["--no-deps", "--only-binary", ":all:", "--no-input", "--dest", folder]
        # Only data are read, so it does not matter which Pythons the package supports.
        options += ["--ignore-requires-python", "--disable-pip-version-check"]
        command = [sys.executable, "-m", "pip", "download", *options, requirement]
        run = subprocess.run(command, capture_output=True, text=True)
        if run.returncode:
            raise InputError(f"pip could not download {requirement}:\n{run.stderr.strip()}")
        [wheel] = Path(folder).iterdir()
        content = wheel.read_bytes()
    found = hashlib.sha256(content).hexdigest()
    if found != sha256:
        raise InputError(f"{wheel.name} has the SHA-256 checksum {found}, and not {sha256}")
    write_atomically(target, content)
