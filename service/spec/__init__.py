"""Reference documents, generated from the models so that they cannot drift. `make docs` writes them."""

from service.spec import reference


def documents() -> dict[str, str]:
    """By path under docs/."""
    return {"reference.md": reference.page()}
