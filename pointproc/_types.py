"""Type aliases shared by the package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Entry: TypeAlias = dict[str, Array]  # what a store holds for one replication
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
Spec: TypeAlias = dict[str, Any]
