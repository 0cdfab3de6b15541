"""Names for array types."""

from typing import Any

from numpy.typing import NDArray

# Real and complex data share most code paths, so the type leaves the dtype open.
Array = NDArray[Any]
