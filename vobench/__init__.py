"""The variable-order minimizer of Jimenez and Director (1979), and a benchmark harness for it."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vobench.api import minimize

__version__ = "0.1.0"
__all__ = ["__version__", "minimize"]


def __getattr__(name: str) -> Any:
    # Loaded on first use: it imports scipy.optimize, which most commands never need.
    if name == "minimize":
        from vobench.api import minimize

        return minimize
    raise AttributeError(f"module 'vobench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
