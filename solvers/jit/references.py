"""Named tuples that compiled code passes by reference.

Numba passes a tuple as all its parts, which for a tuple of arrays is hundreds of arguments to every call.
That makes helpers slow to call and far slower to compile. This uses Numba's documented extension API.
"""

from typing import Any, TypeVar

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, typeof_impl, unbox

Class = TypeVar("Class", bound=type)


def by_reference(named_tuple: Class) -> Class:
    """Kernels can read its fields by name, and pass it on. Only Python can make one."""

    @typeof_impl.register(named_tuple)  # type: ignore[untyped-decorator]
    def type_of(value: Any, context: Any) -> _Reference:
        return _Reference(named_tuple.__name__, dict(zip(value._fields, map(typeof, value), strict=True)))

    return named_tuple


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, class_name: str, members: dict[str, Any]) -> None:
        self.class_name, self.members = class_name, members
        super().__init__(f"{class_name}({', '.join(f'{name}: {kind}' for name, kind in members.items())})")

    @property
    def mangling_args(self) -> tuple[str, tuple[int, ...]]:
        return self.class_name, ()  # Numba numbers each function's versions, so this is unique enough.


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        members = [manager.lookup(member).get_value_type() for member in kind.members.values()]
        super().__init__(manager, kind, ir.LiteralStructType(members).as_pointer())


@infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.members.get(name)


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _member(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    return _load(builder, cgutils.gep_inbounds(builder, pointer, 0, list(kind.members).index(name)))


def _load(builder: Any, pointer: Any) -> Any:
    """Part by part, each marked as never changing, so that LLVM may hoist it out of loops."""
    stored = pointer.type.pointee
    if not isinstance(stored, ir.Aggregate):
        value = builder.load(pointer)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = stored(ir.Undefined)
    for index in range(len(stored.elements)):
        value = builder.insert_value(
            value, _load(builder, cgutils.gep_inbounds(builder, pointer, 0, index)), index
        )
    return value


@unbox(_Reference)  # type: ignore[untyped-decorator]
def _unbox(kind: _Reference, named_tuple: Any, boxer: Any) -> Any:
    """The members lie on the stack of the kernel's Python wrapper, which outlasts the call."""
    builder, parts, failed = boxer.builder, [], cgutils.false_bit
    pointer = cgutils.alloca_once(builder, boxer.context.get_value_type(kind).pointee)
    for index, member in enumerate(kind.members.values()):
        parts.append(boxer.unbox(member, boxer.pyapi.tuple_getitem(named_tuple, index)))
        builder.store(parts[-1].value, cgutils.gep_inbounds(builder, pointer, 0, index))
        failed = builder.or_(failed, parts[-1].is_error)

    def release() -> None:
        for part in parts:
            if part.cleanup:
                part.cleanup()

    return NativeValue(pointer, is_error=failed, cleanup=release)
