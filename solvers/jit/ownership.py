"""A word of memory that says which thread may use something, for kernels that run without the GIL."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic  # type: ignore[untyped-decorator]
def claim(typing_context: Any, owner: Any) -> Any:
    """Emit the code that makes this thread the `owner[0]`, unless another is.

    It gives whether this one is.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = context.make_array(owner)(context, builder, arguments[0]).data
        prototype = ir.FunctionType(context.get_value_type(types.ulong), [])
        ask = cgutils.get_or_insert_function(builder.module, prototype, "PyThread_get_thread_ident")
        thread = context.cast(builder, builder.call(ask, []), types.ulong, types.int64)
        # Looking first spares the thread that has it the far slower exchange.
        is_ours = builder.icmp_unsigned("==", builder.load_atomic(word, "monotonic", 8), thread)
        result = cgutils.alloca_once_value(builder, is_ours)
        with builder.if_then(builder.not_(is_ours)):
            exchange = builder.cmpxchg(word, thread.type(0), thread, "acquire", "monotonic")
            builder.store(builder.extract_value(exchange, 1), result)
        return builder.load(result)

    return types.boolean(owner), generate


@intrinsic  # type: ignore[untyped-decorator]
def release(typing_context: Any, owner: Any) -> Any:
    """Emit the code that lets any thread `claim` again."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word = context.make_array(owner)(context, builder, arguments[0]).data
        builder.store_atomic(word.type.pointee(0), word, "release", 8)

    return types.void(owner), generate
