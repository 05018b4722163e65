"""Structs as Numba sees them: a pointer to the memory that `compiler.structs` lays out."""

import typing
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate, make_concrete_template
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.arrayobj import populate_array

from machines.compiler.layouts import layout_of
from machines.compiler.native.arrays import KernelArray

_WORD = ir.IntType(64)
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}
_CLASSES: dict[str, Any] = {}  # by name, since a cached signature must not hold a class


class StructType(types.Type):
    @property
    def struct(self) -> Any:
        return _CLASSES[self.name]


def _struct_type(cls: Any) -> StructType:
    _CLASSES[cls.__name__] = cls
    return StructType(cls.__name__)


@cache
def _numba_type(annotation: Any) -> Any:
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if layout := layout_of(annotation):
        return KernelArray(numba.from_dtype(layout[0]), layout[1])
    if typing.get_origin(annotation) is list:
        return KernelArray(_struct_type(typing.get_args(annotation)[0]), 1)
    if typing.get_origin(annotation) is tuple:
        return types.BaseTuple.from_types([_numba_type(part) for part in typing.get_args(annotation)])
    return _struct_type(annotation)


def signature_of(function: Callable[..., Any]) -> Any:
    """A function's Numba signature, from its annotations."""
    *arguments, result = map(_numba_type, function.__annotations__.values())
    return result(*arguments)


@cache
def _member(cls: Any, name: str) -> Any:
    """The type of a field or a callback; None if there is none of this name."""
    if name in cls.callbacks:
        return _bind_callback(cls, cls.callbacks[name])
    return _numba_type(cls.fields[name]) if name in cls.fields else None


def _bind_callback(cls: Any, method: Callable[..., Any]) -> Any:
    signature = signature_of(method).replace(recvr=_struct_type(cls))
    key = f"{cls.__name__}.{method.__name__}"

    def call(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)
        owner = builder.load(builder.bitcast(arguments[0], python.pyobj.as_pointer()))
        boxed = [python.from_native_value(*pair) for pair in zip(signature.args, arguments[1:], strict=True)]
        result = call_method(context, builder, owner, method.__name__, boxed)
        value = python.to_native_value(signature.return_type, result).value
        python.decref(result)
        return value

    add_lowering(key, (_struct_type(cls), *signature.args), call)
    return types.BoundFunction(make_concrete_template(key, key, [signature]), _struct_type(cls))


def add_lowering(key: str, arguments: Any, generate: Callable[..., Any]) -> None:
    """Say how to emit a call. That is first needed while a caller is being compiled, so Numba must look again."""
    lower_builtin(key, *arguments)(generate)
    cpu_target.target_context.refresh()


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
        return _member(kind.struct, name)


def _field(builder: Any, kind: StructType, struct: Any, name: str, held: Any) -> Any:
    offset = getattr(kind.struct.Memory, name).offset
    return builder.bitcast(builder.gep(struct, [_WORD(offset)], inbounds=True), held.as_pointer())


@lower_getattr_generic(StructType)
def _get(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    field = _member(kind.struct, name)

    def fixed(loaded: Any) -> Any:
        if not kind.struct.growing:
            loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if not isinstance(field, types.Array):
        value = builder.load(_field(builder, kind, struct, name, context.get_data_type(field)))
        constant = kind.struct.constant or isinstance(field, StructType)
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
    field = _member(kind.struct, name)
    value = context.cast(builder, arguments[1], given, field)
    context.pack_value(builder, field, value, _field(builder, kind, arguments[0], name, context.get_data_type(field)))
