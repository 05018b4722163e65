"""State that Python and the kernels share. A kernel gets it as one pointer, so calls are cheap and compile quickly."""

import ctypes
import functools
import inspect
import typing
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from machines.compiler.interpreter import with_attributes
from machines.compiler.layouts import layout_of

_Method = TypeVar("_Method", bound=Callable[..., Any])
_NO_DATA = ctypes.c_int64()  # what every empty array points to
_C_SCALARS = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool}


def callback(method: _Method) -> _Method:
    """A method of a `Struct` that kernels may call. It runs as Python, and what it raises passes through them."""

    @functools.wraps(method)
    def counted(struct: "Struct", *arguments: Any) -> Any:
        struct.calling_back += 1
        try:
            return method(struct, *arguments)
        except BaseException as error:
            if struct.on_error:
                struct.on_error(error)
            raise
        finally:
            struct.calling_back -= 1

    counted.is_callback = True  # type: ignore[attr-defined]
    return typing.cast(_Method, counted)


class Struct:
    """A subclass declares its fields by annotations, and they start at zero.

    A field is an int, a float, a bool, another struct, a list of structs, or a C-contiguous array: `Floats`, `Ints`,
    `Matrix`, or `Annotated[Records, dtype]`, with the number of dimensions last if it is not 1. Attributes that are
    not declared are for Python alone.

    While a kernel runs, only numbers and the items of arrays may change; in a `constant` struct, only the items.
    The callbacks of a `growing` one may also replace its arrays.
    """

    calling_back = 0  # how many of its callbacks are running
    on_error: Callable[[BaseException], None] | None = None  # called with a callback's error, before it leaves

    def __init_subclass__(cls, constant: bool = False, growing: bool = False) -> None:
        declared = inspect.get_annotations(cls)
        if not declared:
            return
        cls.fields = declared
        cls.constant = constant
        cls.growing = growing
        cls.callbacks = {name: method for name, method in vars(cls).items() if hasattr(method, "is_callback")}
        slots = [(name, _c_type(kind)) for name, kind in declared.items()]
        cls.Memory = type("Memory", (ctypes.Structure,), {"_fields_": [("_object", ctypes.py_object), *slots]})
        for name, kind in declared.items():
            setattr(cls, name, _Scalar(name) if kind in _C_SCALARS else _Reference(name, kind))

    def __new__(cls, *_: Any, **__: Any) -> Any:
        self = super().__new__(cls)
        self._memory = cls.Memory(weakref.proxy(self)) if cls.callbacks else cls.Memory()
        self.address = ctypes.addressof(self._memory)
        return self

    def numbers(self) -> dict[str, Any]:
        """The fields that are an int, a float or a bool."""
        return {name: getattr(self, name) for name, field in vars(type(self)).items() if isinstance(field, _Scalar)}

    def arrays(self) -> dict[str, np.ndarray]:
        """The fields that are arrays which may change."""
        fields = ((name, vars(self).get(name)) for name in self.fields)
        return {name: value for name, value in fields if isinstance(value, np.ndarray) and value.flags.writeable}

    def __reduce__(self) -> Any:
        raise TypeError(f"a {type(self).__name__} holds pointers, and cannot be copied or pickled")

    if typing.TYPE_CHECKING:
        fields: dict[str, Any]
        constant: bool
        growing: bool
        callbacks: dict[str, Any]
        Memory: Any
        _memory: Any
        address: int


class _Scalar:
    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, struct: Struct, _: object = None) -> Any:
        return self if struct is None else getattr(struct._memory, self._name)

    def __set__(self, struct: Struct, value: Any) -> None:
        setattr(struct._memory, self._name, value)


class _Reference:
    """A struct, a list or an array. With no `__get__`, reading finds the object, which the struct keeps alive."""

    def __init__(self, name: str, annotation: Any) -> None:
        self._name = name
        self._layout = layout_of(annotation)

    def __set__(self, struct: Struct, value: Any) -> None:
        held: Any
        if self._layout:
            if (value.dtype, value.ndim) != self._layout or not value.flags.c_contiguous:
                raise TypeError(f"{self._name} must be a contiguous array of {self._layout}")
            held = (_address_of(value), *value.shape)
            value = with_attributes(value)
        elif isinstance(value, list):
            addresses = (ctypes.c_void_p * len(value))(*(member.address for member in value))
            struct.__dict__[f"_{self._name}_addresses"] = addresses
            held = ctypes.addressof(addresses), len(value)
        else:
            held = value.address
        setattr(struct._memory, self._name, held)
        struct.__dict__[self._name] = value


def _address_of(array: np.ndarray) -> int:
    """The address of an array's data. `from_buffer` is twice as quick, but takes no empty or read-only array."""
    if not array.size:
        return ctypes.addressof(_NO_DATA)
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data)) if array.flags.writeable else array.ctypes.data


def _c_type(annotation: Any) -> Any:
    """An array or a list is held as its address and its shape."""
    if layout := layout_of(annotation):
        return ctypes.c_int64 * (1 + layout[1])
    return ctypes.c_int64 * 2 if typing.get_origin(annotation) is list else _C_SCALARS.get(annotation, ctypes.c_void_p)
