"""The functions that the compiler takes, as `native` sees them. `kernels` makes and calls them."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any, ClassVar

from machines.compiler.cache import checksum


class Link(ctypes.Structure):
    """How machine code finds a kernel: its address, which starts empty, and whom to ask for it."""

    _fields_ = (("code", ctypes.c_void_p), ("kernel", ctypes.py_object))


class Linked:
    """A function that others call through its `Link`, so that a run compiles only the steps that it takes."""

    all: ClassVar[list[Any]] = []
    unannounced: ClassVar[list["Linked"]] = []  # whose links the linker does not know yet

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)  # type: ignore[arg-type]
        self.function = function
        self.link = Link(None, self)
        self.checksum = checksum(function.__module__)  # now, while the files are those that were imported
        self.symbol = f"coordsim.{function.__module__}.{function.__name__}"
        Linked.all.append(self)
        Linked.unannounced.append(self)


class Inline:
    """A function that is compiled into the kernels that call it. Python calls it as it is."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        # Numba looks for these two names
        self.py_func = function
        self.targetoptions = options

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)


class Primitive(Inline):
    """A function whose machine code is not made from its body, but is that of its namesake in `native`."""
