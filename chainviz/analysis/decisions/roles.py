"""Finding who plays which part in a question."""

from chainviz.model.errors import InputError
from chainviz.model.model import Model

CAUTION = "This describes the model, not a field."


def require_role(model: Model, role: str) -> str:
    if name := model.with_role(role):
        return name
    raise InputError(
        f"This question needs something in the role of {role}, and this model has none. "
        "Choose another model, or give the role under Edit this model or in its file."
    )


def column_of(model: Model, role: str) -> int:
    return model.equations.species.index(require_role(model, role))
