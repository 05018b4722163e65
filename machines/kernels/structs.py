"""State that Python and the kernels share. A kernel gets it as one pointer, so calls are cheap and compile quickly."""

import ctypes
import functools
import typing
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate, make_concrete_template
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)
from numba.np.arrayobj import populate_array
from numba.np.numpy_support import as_dtype

from machines.arrays import Floats, Ints
from machines.kernels.arrays import KernelArray
from machines.kernels.interpreter import with_attributes

_Method = TypeVar("_Method", bound=Callable[..., Any])
_WORD = ir.IntType(64)
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}
_C_SCALARS = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool}
_CLASSES: dict[str, type["Struct"]] = {}

Matrix = Annotated[Floats, float, 2]
Cube = Annotated[Floats, float, 3]
Table = Annotated[Ints, int, 2]


def callback(method: _Method) -> _Method:
    """A method of a `Struct` that kernels may call. It runs as Python, and what it raises passes through them."""

    @functools.wraps(method)
    def counted(struct: "Struct", *arguments: Any) -> Any:
        struct.calling_back += 1
        try:
            return method(struct, *arguments)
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
    """

    calling_back = 0  # how many of its callbacks are running

    def __init_subclass__(cls, constant: bool = False) -> None:
        declared = vars(cls).get("__annotations__", {})
        if not declared:
            return
        _CLASSES[cls.__name__] = cls
        cls._type, cls._constant = StructType(cls.__name__), constant
        cls._fields = {name: numba_type(kind) for name, kind in declared.items()}
        slots = [(name, _c_type(kind, cls._fields[name])) for name, kind in declared.items()]
        cls._Memory = type("Memory", (ctypes.Structure,), {"_fields_": [("_object", ctypes.c_void_p), *slots]})
        for name, kind in declared.items():
            setattr(cls, name, _Scalar(name) if kind in _C_SCALARS else _Reference(name, kind, cls._fields[name]))
        cls._callbacks = {
            name: _bind_callback(cls, method) for name, method in vars(cls).items() if hasattr(method, "is_callback")
        }

    def __new__(cls, *_: Any, **__: Any) -> Any:
        self = super().__new__(cls)
        self._memory = cls._Memory(id(self))
        self.address = ctypes.addressof(self._memory)
        return self

    def numbers(self) -> dict[str, Any]:
        """The fields that are an int, a float or a bool."""
        return {name: getattr(self, name) for name, field in vars(type(self)).items() if isinstance(field, _Scalar)}

    def __reduce__(self) -> Any:
        raise TypeError(f"a {type(self).__name__} holds pointers, and cannot be copied or pickled")

    if typing.TYPE_CHECKING:
        _type: "StructType"
        _constant: bool
        _fields: dict[str, Any]
        _callbacks: dict[str, Any]
        _Memory: Any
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

    def __init__(self, name: str, annotation: Any, kind: Any) -> None:
        self._name, self._layout = name, None
        if isinstance(kind, types.Array) and not isinstance(kind.dtype, StructType):
            items = getattr(annotation, "__metadata__", None)
            self._layout = np.dtype(items[0]) if items else as_dtype(kind.dtype), kind.ndim

    def __set__(self, struct: Struct, value: Any) -> None:
        held: Any
        if self._layout:
            if (value.dtype, value.ndim) != self._layout or not value.flags.c_contiguous:
                raise TypeError(f"{self._name} must be a contiguous array of {self._layout}")
            held, value = (_data_of(value), *value.shape), with_attributes(value)
        elif isinstance(value, list):
            addresses = (ctypes.c_void_p * len(value))(*(member.address for member in value))
            struct.__dict__[f"_{self._name}_addresses"] = addresses
            held = ctypes.addressof(addresses), len(value)
        else:
            held = value.address
        setattr(struct._memory, self._name, held)
        struct.__dict__[self._name] = value


def _data_of(array: np.ndarray) -> int:
    """As `array.ctypes.data`, which is slow. In NumPy's C interface the pointer comes right after the object's head."""
    return ctypes.c_size_t.from_address(id(array) + object.__basicsize__).value


class StructType(types.Type):
    @property
    def struct(self) -> type[Struct]:
        return _CLASSES[self.name]


def numba_type(annotation: Any) -> Any:
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if annotation in (Floats, Ints):
        return KernelArray(types.float64 if annotation == Floats else types.int64, 1)
    if typing.get_origin(annotation) is Annotated:
        dtype, *dimensions = annotation.__metadata__
        return KernelArray(numba.from_dtype(np.dtype(dtype)), dimensions[0] if dimensions else 1)
    if typing.get_origin(annotation) is list:
        return KernelArray(typing.get_args(annotation)[0]._type, 1)
    if typing.get_origin(annotation) is tuple:
        return types.BaseTuple.from_types([numba_type(part) for part in typing.get_args(annotation)])
    return annotation._type


def signature_of(function: Callable[..., Any]) -> Any:
    """A function's Numba signature, from its annotations."""
    kinds = {name: numba_type(type(None) if kind is None else kind) for name, kind in function.__annotations__.items()}
    return kinds.pop("return")(*kinds.values())


def _c_type(annotation: Any, kind: Any) -> Any:
    if isinstance(kind, types.Array):
        return ctypes.c_int64 * (1 + kind.ndim)  # the address and the shape
    return _C_SCALARS.get(annotation, ctypes.c_void_p)


def _bind_callback(cls: type[Struct], method: Callable[..., Any]) -> Any:
    signature = signature_of(method).replace(recvr=cls._type)
    key = f"{cls.__name__}.{method.__name__}"

    @lower_builtin(key, cls._type, *signature.args)
    def call(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)
        owner = builder.load(builder.bitcast(arguments[0], python.pyobj.as_pointer()))
        boxed = [python.from_native_value(*pair) for pair in zip(signature.args, arguments[1:], strict=True)]
        result = call_method(context, builder, owner, method.__name__, boxed)
        value = python.to_native_value(signature.return_type, result).value
        python.decref(result)
        return value

    return types.BoundFunction(make_concrete_template(key, key, [signature]), cls._type)


def call_method(context: Any, builder: Any, owner: Any, name: str, boxed: list[Any]) -> Any:
    """Emit a call of a Python method. If it raises, the kernel returns, and so do its callers."""
    python = context.get_python_api(builder)
    result = python.call_method(owner, name, boxed)
    for argument in boxed:
        python.decref(argument)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
        context.call_conv.return_exc(builder)
    return result


register_model(StructType)(models.OpaqueModel)
typeof_impl.register(Struct)(lambda struct, _: struct._type)


@unbox(StructType)
def _unbox(_: Any, struct: Any, c: Any) -> Any:
    """A struct, or on a hot path just its address."""
    function = ir.FunctionType(c.pyapi.voidptr, [c.pyapi.pyobj])
    as_pointer = cgutils.get_or_insert_function(c.builder.module, function, "PyLong_AsVoidPtr")
    pointer = cgutils.alloca_once(c.builder, c.pyapi.voidptr)
    is_address = c.builder.icmp_unsigned("==", c.pyapi.get_type(struct), c.pyapi.get_c_object("PyLong_Type"))
    with c.builder.if_else(is_address) as (address, whole):
        with address:
            c.builder.store(c.builder.call(as_pointer, [struct]), pointer)
        with whole:
            number = c.pyapi.object_getattr_string(struct, "address")
            c.builder.store(c.builder.call(as_pointer, [number]), pointer)
            c.pyapi.decref(number)
    return NativeValue(c.builder.load(pointer))


@infer_getattr
class _Attributes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        return kind.struct._fields.get(name) or kind.struct._callbacks.get(name)


def _field(builder: Any, kind: StructType, struct: Any, name: str, held: Any) -> Any:
    offset = getattr(kind.struct._Memory, name).offset
    return builder.bitcast(builder.gep(struct, [_WORD(offset)], inbounds=True), held.as_pointer())


@lower_getattr_generic(StructType)
def _get(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    field = kind.struct._fields[name]

    def fixed(loaded: Any) -> Any:
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if not isinstance(field, types.Array):
        value = builder.load(_field(builder, kind, struct, name, context.get_data_type(field)))
        constant = kind.struct._constant or isinstance(field, StructType)
        return context.data_model_manager[field].from_data(builder, fixed(value) if constant else value)
    words = _field(builder, kind, struct, name, _WORD)
    shape = [fixed(builder.load(builder.gep(words, [_WORD(1 + axis)]))) for axis in range(field.ndim)]
    item = context.get_data_type(field.dtype)
    data = fixed(builder.load(builder.bitcast(words, item.as_pointer().as_pointer())))
    strides = [_WORD(context.get_abi_sizeof(item))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(field)(context, builder)
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


@lower_setattr_generic(StructType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, given = signature.args
    field = kind.struct._fields[name]
    value = context.cast(builder, arguments[1], given, field)
    context.pack_value(builder, field, value, _field(builder, kind, arguments[0], name, context.get_data_type(field)))
