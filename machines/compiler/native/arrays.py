"""Arrays as kernels see them. An index never counts from the end, which saves time in compiling and in running."""

import operator
from typing import Any

from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model
from numba.np import arrayobj


class KernelArray(types.Array):
    def __init__(self, dtype: Any, ndim: int, layout: str = "C") -> None:
        super().__init__(dtype, ndim, layout, name=f"kernel array({dtype}, {ndim}d, {layout})")

    def copy(self, dtype: Any = None, ndim: Any = None, layout: Any = None, readonly: Any = None) -> "KernelArray":
        return KernelArray(self.dtype if dtype is None else dtype, ndim or self.ndim, layout or self.layout)


register_model(KernelArray)(models.ArrayModel)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of one item; None if the index picks more."""
    array, index = signature.args[:2]
    single = isinstance(index, types.Integer)
    kinds, values = ([index], [arguments[1]]) if single else (list(index), cgutils.unpack_tuple(builder, arguments[1]))
    if len(kinds) != array.ndim or not all(isinstance(kind, types.Integer) for kind in kinds):
        return None
    places = [context.cast(builder, value, kind, types.intp) for value, kind in zip(values, kinds, strict=True)]
    view = context.make_array(array)(context, builder, arguments[0])
    return cgutils.get_item_pointer(
        context, builder, array, view, places, wraparound=False, boundscheck=context.enable_boundscheck
    )


@lower_builtin(operator.getitem, KernelArray, types.Integer)
@lower_builtin(operator.getitem, KernelArray, types.BaseTuple)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    if (pointer := _pointer(context, builder, signature, arguments)) is not None:
        return arrayobj.load_item(context, builder, signature.args[0], pointer)
    single = isinstance(signature.args[1], types.Integer)
    usual = arrayobj.getitem_arraynd_intp if single else arrayobj.getitem_array_tuple
    return usual(context, builder, signature, arguments)


@lower_builtin(operator.setitem, KernelArray, types.Integer, types.Any)
@lower_builtin(operator.setitem, KernelArray, types.BaseTuple, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    array, _, given = signature.args
    value = context.cast(builder, arguments[2], given, array.dtype)
    arrayobj.store_item(context, builder, array, value, _pointer(context, builder, signature, arguments))
