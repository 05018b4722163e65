"""How Python becomes machine code. Nothing here knows of scheduling, and nothing else imports Numba or ctypes.

A *kernel* is a plain Python function on numbers, arrays and structs, which is compiled when it is first called.
`native` holds all that touches Numba.
"""

from machines.compiler.interpreter import interpreting
from machines.compiler.kernels import (
    bound,
    check_signals,
    inline,
    inlined,
    kernel,
    load_kernels,
    loading_seconds,
    macro,
    on_compiling,
    poll_signals,
    prefetch,
    switch,
)
from machines.compiler.layouts import Cube, Matrix, Table
from machines.compiler.structs import Struct, callback

__all__ = [
    "Cube",
    "Matrix",
    "Struct",
    "Table",
    "bound",
    "callback",
    "check_signals",
    "inline",
    "inlined",
    "interpreting",
    "kernel",
    "load_kernels",
    "loading_seconds",
    "macro",
    "on_compiling",
    "poll_signals",
    "prefetch",
    "switch",
]
