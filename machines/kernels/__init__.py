"""The Numba kernels that both engines and the exact analysis share."""
