"""The base of the strategies that leave the steps themselves to another method."""

from collections.abc import Callable
from dataclasses import dataclass, field

from workbench.methods import registry
from workbench.methods.protocol.method import EVERY_KIND, Method
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array


@dataclass(frozen=True)
class Delegating(Method):
    """It applies wherever its local method `then` does, and its name begins with that one's."""

    then: Method | str | Callable[..., Run | Array] = field(
        default_factory=lambda: registry.resolve("ftr")
    )

    kinds = EVERY_KIND

    def __post_init__(self) -> None:
        super().__post_init__()
        local_method = registry.resolve(self.then)
        common_kinds = tuple(kind for kind in self.kinds if kind in local_method.kinds)
        object.__setattr__(self, "then", local_method)
        object.__setattr__(self, "even_only", local_method.even_only)
        object.__setattr__(self, "name", f"{local_method.name}-{self.name}")
        object.__setattr__(self, "kinds", common_kinds)
        object.__setattr__(self, "needs", (*type(self).needs, *local_method.needs))
