"""The models that an admin offers beside the built-in ones."""

from chainviz.library.catalogue import shared_models
from chainviz.model.model import Model
from chainviz.settings import Settings


def admin_models() -> tuple[dict[str, Model], list[str]]:
    """Return the admin's models by their files' names, and the faults of any left out."""
    return shared_models(Settings.from_environment().models_dir)
