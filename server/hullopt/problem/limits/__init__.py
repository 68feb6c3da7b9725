"""The quantities that a study may limit.

Every subclass of `Limit` in this package is found by itself. With its key in `Bounds`, it gives the
terminal, the tables, the report and the server their row.
"""

import pkgutil
from collections.abc import Sequence
from importlib import import_module

from hullopt.problem.limits.base import Limit

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")


def _kinds(parent: type) -> list[type[Limit]]:
    children: Sequence[type[Limit]] = parent.__subclasses__()
    found = [kind for child in children for kind in (child, *_kinds(child))]
    return [kind for kind in found if "key" in vars(kind)]


KINDS = tuple(sorted(_kinds(Limit), key=lambda kind: (kind.position, kind.key)))
