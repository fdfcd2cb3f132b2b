"""Each subclass of an abstract class remembers every class that was found not to be one of it.

After https://github.com/python/cpython/issues/94284
"""

import abc


class Model(abc.ABC):  # noqa: B024
    pass


MODELS: list[type] = []


def step() -> None:
    for _ in range(10):
        MODELS.append(type(f"Model{len(MODELS)}", (Model,), {}))
        MODELS.append(type(f"Field{len(MODELS)}", (), {}))
        issubclass(MODELS[-1], Model)  # at fault
