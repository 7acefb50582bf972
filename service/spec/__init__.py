"""Reference documents, generated from the models so that they cannot drift. `make docs` writes them."""

import json

from service.spec import asyncapi, reference, schemas


def documents() -> dict[str, str]:
    """By path under docs/."""
    specifications = {"asyncapi.json": asyncapi.document(), schemas.FILE: schemas.document()}
    texts = {
        name: json.dumps(own, indent=1, ensure_ascii=False) + "\n"
        for name, own in specifications.items()
    }
    return {"reference.md": reference.page(), **texts}
