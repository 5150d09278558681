"""All that touches Numba's machinery, and the kernels that every code shares."""
