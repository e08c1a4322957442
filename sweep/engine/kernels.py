"""`python -m sweep.engine.kernels` compiles every method, and `Search`, ahead of its first use."""

from solvers.kernels import search_kernels
from solvers.registry import METHODS, method_named
from sweep.engine.workers.kernel_loading import compile_kernels


def load_all_kernels() -> None:
    """Compile or load what each method needs with its default settings, with field rules and without."""
    variants = []
    for has_field_rules in (False, True):
        for method in map(method_named, METHODS):
            needed = method.kernels(method.settings.parse({}), has_field_rules)
            variants += [(kernels, has_field_rules) for kernels in needed]
        variants += [(kernels, has_field_rules) for kernels in search_kernels()]
    compile_kernels(dict.fromkeys(variants))


if __name__ == "__main__":
    load_all_kernels()
