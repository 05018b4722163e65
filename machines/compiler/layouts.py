"""The annotations by which kernels and structs declare their arrays."""

import typing
from typing import Annotated, Any

import numpy as np

from machines.arrays import Floats, Ints

Matrix = Annotated[Floats, float, 2]
Cube = Annotated[Floats, float, 3]
Table = Annotated[Ints, int, 2]


def layout_of(annotation: Any) -> tuple[np.dtype, int] | None:
    """The items and the dimensions of an array; None for anything else."""
    if annotation in (Floats, Ints):
        return np.dtype(np.float64 if annotation == Floats else np.int64), 1
    if typing.get_origin(annotation) is Annotated:
        dtype, *dimensions = annotation.__metadata__
        return np.dtype(dtype), dimensions[0] if dimensions else 1
    return None
