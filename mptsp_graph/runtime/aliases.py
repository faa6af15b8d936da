"""Type aliases for NumPy arrays, stop ids and file paths, shared by the whole package."""

from collections.abc import Hashable
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
StopId: TypeAlias = Hashable
FilePath: TypeAlias = str | PathLike[str]
