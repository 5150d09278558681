"""Names for the array types in use."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Colors = NDArray[np.int32]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint64]
