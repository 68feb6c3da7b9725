"""The limit states, one to a file. Every subclass of `LimitState` here is found by itself."""

import inspect
import pkgutil
from importlib import import_module

from hullopt.rules.limit_state import LimitState, State

_MODULES = [import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__)]
_KINDS: list[type[State]] = [
    kind
    for module in _MODULES
    for _, kind in inspect.getmembers(module, inspect.isclass)
    if issubclass(kind, LimitState) and kind.__module__ == module.__name__
]
LIMIT_STATES = sorted(_KINDS, key=lambda kind: (kind.position, kind.__name__))
