"""Names for the array types in use."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Words = NDArray[np.object_]  # a str in each place
