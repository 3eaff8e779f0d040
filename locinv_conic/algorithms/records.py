"""Named records of arrays and numbers, which kernels receive as one pointer.

A tuple of thirty arrays is passed between compiled functions as two hundred machine words. That
is slow to compile and slow to call, so a record keeps those words in one place instead.
"""

from dataclasses import dataclass, field
from typing import Any, TypeVar, dataclass_transform

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate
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
from numba.np.arrayobj import make_array, populate_array

Class = TypeVar("Class", bound=type)

_NUMBERS: dict[Any, Any] = {float: types.float64, int: types.int64, bool: types.boolean}
_WORD = ir.IntType(64)
_CLASSES: dict[str, type] = {}
_TYPES: dict[tuple, "_RecordType"] = {}
_METHODS: set[str] = set()


@dataclass_transform(field_specifiers=(field,))
def record(cls: Class) -> Class:
    """Make a dataclass that compiled code can read by name.

    Its fields are contiguous arrays, other records, and numbers annotated as `float`, `int` or
    `bool`. Compiled code may assign to the numbers and call the methods marked `inner`. Python may
    assign to any field, between calls.
    """
    cls = dataclass(eq=False, repr=False)(cls)  # type: ignore[assignment]
    fields = cls.__dataclass_fields__  # type: ignore[attr-defined]
    numbers = [name for name, each in fields.items() if each.type in _NUMBERS]
    others = [name for name in fields if name not in numbers]
    path, initialise = f"{cls.__module__}.{cls.__qualname__}", cls.__init__  # type: ignore[misc]
    kinds = tuple(_NUMBERS[fields[name].type] for name in numbers)
    _CLASSES[path] = cls

    def bind(self: Any) -> None:
        values = [self.__dict__[name] for name in others]
        key = (path, *map(_kind_key, values))
        if key not in _TYPES:
            found = zip((*numbers, *others), (*kinds, *map(typeof, values)), strict=True)
            _TYPES[key] = _RecordType(path, tuple(found))
        words = [word for value in values for word in _words_of(value)]
        self._words[len(numbers) : len(numbers) + len(words)] = words
        self.__dict__.update(_numba_type_=_TYPES[key], _key=key)

    def __init__(self: Any, *given: Any, **named: Any) -> None:
        words = np.zeros(len(numbers) + 5 * len(others), dtype=np.int64)
        views = {"_words": words, "_reals": words.view(np.float64), "_address": words.ctypes.data}
        self.__dict__.update(views)
        initialise(self, *given, **named)
        bind(self)

    def __setattr__(self: Any, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)
        if name in numbers or "_key" not in self.__dict__:
            return
        if name in others and _kind_key(value) == self._key[1 + others.index(name)]:
            place, words = self._numba_type_.places[name], _words_of(value)
            self._words[place : place + len(words)] = words
        else:
            bind(self)

    def __reduce__(self: Any) -> tuple:
        return cls, tuple(getattr(self, name) for name in fields)

    for place, name in enumerate(numbers):
        setattr(cls, name, _number_at(place, fields[name].type))
    for method in (__init__, __setattr__, __reduce__):
        setattr(cls, method.__name__, method)
    for name, member in vars(cls).items():
        if isinstance(getattr(member, "_numba_type_", None), types.Dispatcher):
            _lower_method(name)
    return cls


def _number_at(place: int, kind: Any) -> property:
    view = "_reals" if kind is float else "_words"
    return property(
        lambda self: kind(self.__dict__[view][place]),
        lambda self, value: self.__dict__[view].__setitem__(place, value),
    )


def _kind_key(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return value._numba_type_
    if not (value.flags.c_contiguous and value.flags.writeable and 0 < value.ndim <= 4):
        raise TypeError("A record's arrays must be contiguous and writeable, with 1 to 4 axes.")
    return value.dtype, value.ndim


def _words_of(value: Any) -> tuple[int, ...]:
    if isinstance(value, np.ndarray):
        return value.ctypes.data, *value.shape
    return (value._address,)


class _RecordType(types.Type):
    def __init__(self, path: str, fields: tuple[tuple[str, Any], ...]) -> None:
        self.path, self.fields, self.places, place = path, dict(fields), {}, 0
        for name, kind in fields:
            self.places[name] = place
            place += 1 + (kind.ndim if isinstance(kind, types.Array) else 0)
        super().__init__(f"{path}({', '.join(f'{name}: {kind}' for name, kind in fields)})")

    @property
    def mangling_args(self) -> tuple[str, tuple]:
        """Symbols are named after their arguments' types, and the full name runs to kilobytes."""
        from zlib import crc32

        return f"{self.path.rpartition('.')[2]}{crc32(self.name.encode())}", ()

    def method(self, name: str) -> Any:
        return getattr(getattr(_CLASSES[self.path], name, None), "_numba_type_", None)


@register_model(_RecordType)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _RecordType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_RecordType)
def _unbox(kind: _RecordType, value: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(value, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(c.builder.bitcast(pointer, _WORD.as_pointer()))


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _RecordType

    def generic_resolve(self, kind: _RecordType, name: str) -> Any:
        if name in kind.fields or kind.method(name) is None:
            return kind.fields.get(name)

        class Method(AbstractTemplate):
            key = (_RecordType, name)

            def generic(self, given: tuple, named: dict) -> Any:
                call = kind.method(name).get_call_type(self.context, (kind, *given), named)
                return call.as_method()

        return types.BoundFunction(Method, kind)


def _lower_method(name: str) -> None:
    def call(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return context.get_function(signature.args[0].method(name), signature)(builder, given)

    if name not in _METHODS:
        _METHODS.add(name)
        lower_builtin((_RecordType, name), _RecordType, types.VarArg(types.Any))(call)


@lower_getattr_generic(_RecordType)
def _get(context: Any, builder: Any, kind: _RecordType, pointer: Any, name: str) -> Any:
    field, place = kind.fields[name], kind.places[name]

    def constant(offset: int, of: Any) -> Any:
        """No kernel replaces an array, so its address may be read once for a whole loop."""
        value = builder.load(_slot(builder, pointer, place + offset, of))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(field, _RecordType):
        return constant(0, _WORD.as_pointer())
    if not isinstance(field, types.Array):
        stored = types.int64 if field == types.boolean else field
        value = builder.load(_slot(builder, pointer, place, context.get_value_type(stored)))
        return context.cast(builder, value, stored, field)
    array, item = make_array(field)(context, builder), context.get_data_type(field.dtype)
    shape = [constant(1 + axis, _WORD) for axis in range(field.ndim)]
    strides = [_WORD(context.get_abi_sizeof(item))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, constant(0, item.as_pointer()), shape, strides, strides[-1], None)
    return array._getvalue()


@lower_setattr_generic(_RecordType)
def _set(context: Any, builder: Any, signature: Any, given: Any, name: str) -> None:
    (kind, given_kind), (pointer, value) = signature.args, given
    if kind.fields[name] not in _NUMBERS.values():
        raise TypeError(f"Compiled code can assign only to a record's numbers, not to {name!r}.")
    stored = types.float64 if kind.fields[name] == types.float64 else types.int64
    value = context.cast(builder, value, given_kind, stored)
    builder.store(value, _slot(builder, pointer, kind.places[name], value.type))


def _slot(builder: Any, pointer: Any, place: int, of: Any) -> Any:
    return builder.bitcast(cgutils.gep_inbounds(builder, pointer, place), of.as_pointer())
