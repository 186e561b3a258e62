"""Type aliases shared by the package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Entry: TypeAlias = dict[str, Array]  # the named arrays that a store holds for one replication under one key
Json: TypeAlias = dict[str, Any]  # a mapping on its way in from YAML or JSON, or out
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
