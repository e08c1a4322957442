"""Named tuples that compiled code passes by reference, written with Numba's extension API.

Numba passes a tuple as all its parts, which for a tuple of arrays is hundreds of arguments to every call.
That makes helpers slow to call and far slower to compile. Here a tuple is one pointer to its members.
"""

import hashlib
from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, typeof_impl, unbox

Class = TypeVar("Class", bound=type)


def by_reference(named_tuple: Class) -> Class:
    """Have compiled code pass this named tuple as a pointer. Only Python can make one."""

    @typeof_impl.register(named_tuple)  # type: ignore[untyped-decorator]
    def type_of(value: Any, context: Any) -> Reference:
        """Numba's type for the tuple: a `Reference` with the types of its members."""
        return Reference(named_tuple.__name__, dict(zip(value._fields, map(typeof, value), strict=True)))

    return named_tuple


class Reference(types.Type):  # type: ignore[misc]
    """Numba's type for a `by_reference` tuple. It has the type of each member, by name."""

    def __init__(self, class_name: str, members: dict[str, Any]) -> None:
        self.class_name = class_name
        self.members = members
        super().__init__(f"{class_name}({', '.join(f'{name}: {kind}' for name, kind in members.items())})")

    @property
    def mangling_args(self) -> tuple[str, tuple[int, ...]]:
        """Its part of a function's symbol, which must differ if a member's type does.

        Numba's own numbering of a function's variants starts afresh in each process, so variants that were
        compiled apart would otherwise share a symbol, and one would run in place of the other.
        """
        return f"{self.class_name}_{hashlib.blake2b(self.name.encode(), digest_size=8).hexdigest()}", ()


@register_model(Reference)
class Pointer(models.PrimitiveModel):  # type: ignore[misc]
    """A reference in machine code: a pointer to one structure, in which nested references lie whole."""

    def __init__(self, manager: Any, kind: Reference) -> None:
        layout = []
        for member in kind.members.values():
            stored = manager.lookup(member).get_value_type()
            layout.append(stored.pointee if isinstance(member, Reference) else stored)
        super().__init__(manager, kind, ir.LiteralStructType(layout).as_pointer())


@infer_getattr
class _MemberTypes(AttributeTemplate):  # type: ignore[misc]
    """Tells Numba the type of `reference.member`."""

    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        """The type of the member of this name, or None if there is none."""
        return kind.members.get(name)


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read_member(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    """Emit the code for `reference.member`: its value, or a pointer if it is a reference itself."""
    place = cgutils.gep_inbounds(builder, pointer, 0, list(kind.members).index(name))
    if isinstance(kind.members[name], Reference):
        return place
    value = _load(builder, place)
    if context.enable_nrt:  # As in users' code, which counts references and will give this one up.
        context.nrt.incref(builder, kind.members[name], value)
    return value


def _load(builder: Any, pointer: Any) -> Any:
    """Load a value part by part, each marked as never changing, so that LLVM may hoist it out of loops."""
    stored = pointer.type.pointee
    if not isinstance(stored, ir.Aggregate):
        value = builder.load(pointer)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = stored(ir.Undefined)
    for index in range(len(stored.elements)):
        part = _load(builder, cgutils.gep_inbounds(builder, pointer, 0, index))
        value = builder.insert_value(value, part, index)
    return value


@unbox(Reference)  # type: ignore[untyped-decorator]
def _from_python(kind: Reference, named_tuple: Any, boxer: Any) -> Any:
    """Emit the code that turns a Python tuple into a reference.

    The members are laid out on the stack of the kernel's Python wrapper, which outlasts the call.
    """
    pointer = cgutils.alloca_once(boxer.builder, boxer.context.get_value_type(kind).pointee)
    members = _store_members(kind, named_tuple, pointer, boxer)
    has_failed = cgutils.false_bit
    for member in members:
        has_failed = boxer.builder.or_(has_failed, member.is_error)
    cleanups: list[Callable[[], None]] = [member.cleanup for member in members if member.cleanup]
    return NativeValue(pointer, is_error=has_failed, cleanup=lambda: [cleanup() for cleanup in cleanups])


def _store_members(kind: Reference, named_tuple: Any, pointer: Any, boxer: Any) -> list[Any]:
    """Convert each member and store it at `pointer`. Returns the conversions, the nested ones included."""
    converted = []
    for index, member in enumerate(kind.members.values()):
        value = boxer.pyapi.tuple_getitem(named_tuple, index)
        place = cgutils.gep_inbounds(boxer.builder, pointer, 0, index)
        if isinstance(member, Reference):
            converted += _store_members(member, value, place, boxer)
        else:
            converted.append(boxer.unbox(member, value))
            boxer.builder.store(converted[-1].value, place)
    return converted
