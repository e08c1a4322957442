"""Calls by address, between Python, our kernels and users' own compiled functions.

A kernel's usual call converts all its arrays, which takes tens of microseconds. A C function on `Pinned`
arguments converts nothing. And a user's `numba.njit` function that calls one compiles none of our code.
All these C functions take whole numbers or addresses, and return a float.
"""

import ctypes
import itertools
from collections import namedtuple
from collections.abc import Callable, Iterator
from functools import cache, wraps
from typing import Any, Generic, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    NativeValue,
    box,
    intrinsic,
    make_attribute_wrapper,
    models,
    overload,
    overload_attribute,
    overload_method,
    register_model,
    typeof_impl,
    unbox,
)

from solvers.jit.compiling import kernel
from solvers.jit.numba_internals import c_address
from solvers.jit.records import Ints
from solvers.jit.references import Class, Reference, by_reference

Members = TypeVar("Members")

_PINNED_WORDS = 4096  # 16 kB. The largest tuple, a pricer, takes a fifth of that.


class Pinned(Generic[Members]):
    """A `by_reference` tuple, laid out for compiled code at an `address` that lasts as long as this does."""

    def __init__(self, named_tuple: Members) -> None:
        self.value = named_tuple  # It owns the arrays that the layout points to.
        self._memory = np.empty(_PINNED_WORDS, np.int32)
        self.address: int = self._memory.ctypes.data
        _pin(named_tuple, self._memory)


@kernel
def _pin(named_tuple: object, memory: Ints) -> None:
    """Copy a `by_reference` tuple's members into `memory`, as compiled code lays them out."""
    _copy_members(named_tuple, memory)


@intrinsic  # type: ignore[untyped-decorator]
def _copy_members(typing_context: Any, reference: Any, memory: Any) -> Any:
    """Emit the code that copies the structure behind a reference into an array's memory."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        size = context.get_abi_sizeof(arguments[0].type.pointee)
        assert size <= 4 * _PINNED_WORDS
        target = context.make_array(memory)(context, builder, arguments[1]).data
        cgutils.raw_memcpy(builder, target, arguments[0], context.get_constant(types.intp, size), 1)

    return types.void(reference, memory), generate


def address_of(function: Callable[..., float], *examples: Any) -> int:
    """The address of a `@c_function`, compiled for arguments of the same types as the examples."""
    return c_address(function, tuple(map(numba.typeof, examples)))


def call(function: int, *arguments: int) -> float:
    """Call the C function at an address, from Python or from compiled code."""
    return _callable_at(function, len(arguments))(*arguments)


@cache
def _callable_at(function: int, arguments: int) -> Callable[..., float]:
    """A ctypes function for the address, which takes so many 64-bit integers and returns a float."""
    # It keeps the GIL, which is quicker, and keeps two Python threads from editing one plan at once.
    return ctypes.PYFUNCTYPE(ctypes.c_double, *[ctypes.c_int64] * arguments)(function)


@overload(call, strict=False)  # type: ignore[untyped-decorator]
def _compiled_call(function: Any, *arguments: Any) -> Any:
    """Give Numba the form of `call` that compiled code uses."""
    return lambda function, *arguments: _call_with(function, arguments)


@intrinsic  # type: ignore[untyped-decorator]
def _call_with(typing_context: Any, function: Any, arguments: Any) -> Any:
    """Emit the code that calls the C function at an address with a tuple of integers. Others are refused."""
    if not all(isinstance(kind, types.Integer) for kind in arguments):
        raise numba.TypingError("an index should be a whole number")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(cgutils.unpack_tuple(builder, values[1]), arguments, strict=True)
        words = [context.cast(builder, value, kind, types.int64) for value, kind in given]
        prototype = ir.FunctionType(ir.DoubleType(), [word.type for word in words])
        return builder.call(builder.inttoptr(values[0], prototype.as_pointer()), words)

    return types.float64(function, arguments), generate


class Callback:
    """A Python function without arguments, at an `address` that a kernel can `call`.

    An exception cannot pass through the kernel. Later calls do nothing, and its caller must `reraise`.
    """

    def __init__(self, function: Callable[[], None]) -> None:
        self._errors: list[BaseException] = []
        calls = _guarded_calls(function, self._errors)
        next(calls)
        self._entry = ctypes.CFUNCTYPE(ctypes.c_double)(calls.__next__)
        self.address = ctypes.cast(self._entry, ctypes.c_void_p).value or 0

    def reraise(self) -> None:
        """Raise what the function raised, if it did."""
        if self._errors:
            raise self._errors[0]


def _guarded_calls(function: Callable[[], None], errors: list[BaseException]) -> Iterator[float]:
    """Call the function at each step but the first, and yield 0. Once it raises, add that to `errors`.

    It is not called again after that. A generator resumes inside its `try`, and so loses no Ctrl-C.
    """
    try:
        while True:
            yield 0.0
            function()
    except GeneratorExit:
        raise
    except BaseException as error:
        errors.append(error)
    yield from itertools.repeat(0.0)


def also_compiled(*attributes: str) -> Callable[[Class], Class]:
    """Let a class's instances be arguments of `numba.njit` functions.

    Its public methods and properties are compiled from their Python source. They may use only these
    attributes, which must not change once they have been read.
    """

    def decorate(cls: Class) -> Class:
        # A named tuple's fields may not start with an underscore.
        members: Any = namedtuple(cls.__name__, [name.lstrip("_") for name in attributes])  # type: ignore[misc]
        by_reference(members)

        @typeof_impl.register(cls)  # type: ignore[untyped-decorator]
        def type_of(instance: Any, context: Any) -> _Instance:
            """Numba's type for the instance. The first call pins its attributes and stores both on it."""
            if not hasattr(instance, "_numba_type_"):
                values = [getattr(instance, name) for name in attributes]
                instance._pinned = Pinned(members(*values))
                instance._address = instance._pinned.address
                kinds = dict(zip(attributes, map(numba.typeof, values), strict=True))
                instance._numba_type_ = _Instance(Reference(cls.__name__, kinds))  # Numba looks here first.
            return instance._numba_type_  # type: ignore[no-any-return]

        for name in attributes:
            _compile_attribute(name)
        for name, member in vars(cls).items():
            if not name.startswith("_"):
                _compile_member(name, member)
        return cls

    return decorate


class _Instance(types.Type):  # type: ignore[misc]
    """Numba's type for an instance of an `also_compiled` class, whose `attributes` are pinned."""

    def __init__(self, attributes: Reference) -> None:
        self.attributes = attributes
        super().__init__(attributes.class_name)


@register_model(_Instance)
class _InstanceModel(models.StructModel):  # type: ignore[misc]
    """An instance in machine code.

    It counts as a reference to the object, so a typed list keeps that alive.
    """

    def __init__(self, manager: Any, kind: _Instance) -> None:
        members = [("owner", types.MemInfoPointer(types.voidptr)), ("attributes", kind.attributes)]
        super().__init__(manager, kind, [*members, ("parent", types.pyobject)])


make_attribute_wrapper(_Instance, "attributes", "_attributes_")


def _compile_attribute(name: str) -> None:
    """Let compiled code read a pinned attribute from an instance."""

    @intrinsic  # type: ignore[untyped-decorator]
    def read(typing_context: Any, attributes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return context.get_getattr(attributes, name)(context, builder, attributes, arguments[0], name)

        return attributes.members[name](attributes), generate

    overload_attribute(_Instance, name)(lambda instance: lambda instance: read(instance._attributes_))


def _compile_member(name: str, member: Any) -> None:
    """Register a method or a property with Numba, so that compiled code can use it on an instance."""
    is_property = isinstance(member, property)
    function = member.fget if is_property else member

    @wraps(function)  # Numba matches a call's arguments against this signature.
    def implementation_for(*kinds: Any, **keywords: Any) -> Any:
        return function

    (overload_attribute if is_property else overload_method)(_Instance, name)(implementation_for)


@unbox(_Instance)  # type: ignore[untyped-decorator]
def _from_python(kind: _Instance, instance: Any, boxer: Any) -> Any:
    """Emit the code that turns an object into its form in machine code, which holds a reference to it."""
    address = boxer.pyapi.object_getattr_string(instance, "_address")
    pointer = boxer.pyapi.long_as_voidptr(address)
    boxer.pyapi.decref(address)
    native = cgutils.create_struct_proxy(kind)(boxer.context, boxer.builder)
    native.owner = boxer.pyapi.nrt_meminfo_new_from_pyobject(pointer, instance)
    native.attributes = boxer.builder.bitcast(pointer, boxer.context.get_value_type(kind.attributes))
    native.parent = instance
    return NativeValue(native._getvalue(), is_error=boxer.pyapi.c_api_error())


@box(_Instance)  # type: ignore[untyped-decorator]
def _to_python(kind: _Instance, value: Any, boxer: Any) -> Any:
    """Emit the code that gives the object back, as when Python takes it out of a typed list."""
    parent = cgutils.create_struct_proxy(kind)(boxer.context, boxer.builder, value=value).parent
    boxer.pyapi.incref(parent)
    boxer.context.nrt.decref(boxer.builder, kind, value)
    return parent
