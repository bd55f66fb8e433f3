"""Keeps exceptions out of compiled solvers, which ignore them or die of them."""

from collections.abc import Callable
from typing import Any


class Guard:
    """After an exception each function returns what makes the solver stop. `release` raises it."""

    def __init__(self) -> None:
        self.error: BaseException | None = None

    def __call__(self, function: Callable[..., Any], surrender: Any) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            try:
                return function(*arguments) if self.error is None else surrender
            except BaseException as error:
                self.error = error
                return surrender

        return call

    def release(self) -> None:
        if self.error is not None:
            raise self.error
