"""The market's rules as pure functions, a sub-package a subject.

Marks: [T] stated in a regulatory text, [P] from IPTO's published rulebook pages, [A] assumed.
Every module here is loaded with the package, so a new rule file needs no entry anywhere else.
"""

import importlib
import pkgutil

for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)
