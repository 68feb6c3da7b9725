"""Names for groups that every host accepts. Patran's limits are the tightest."""

from __future__ import annotations

import itertools
import re
import zlib
from collections import Counter
from typing import Iterable, Mapping

GROUP_PREFIX = "HO_"  # marks a host's group as a parameter
MAX_NAME = 31

_MAX_LABEL = 22
_SEPARATORS = (".", "_", "-", " ")


def label_parameters(parameters: Iterable[str]) -> dict[str, str]:
    """Return the form that each parameter's name takes in the names of its groups.

    Names that would read alike get a tag: "Deck" and "deck", or "side shell" and "side_shell".
    """
    labels = {name: label(name) for name in parameters}
    uses = Counter(text.lower() for text in labels.values())
    return {
        name: _tagged(name) if uses[text.lower()] > 1 else text for name, text in labels.items()
    }


def is_parameter_group(group: str) -> bool:
    return group.upper().startswith(GROUP_PREFIX)


def name_design(result_checksum: str) -> str:
    """Name the group that marks a model as made from a result, by the SHA-256 of result.json."""
    return f"Design_{result_checksum[:8]}"


def is_design_group(group: str) -> bool:
    return re.fullmatch("Design_[0-9a-f]{8}", group) is not None


def parameter_of(group: str, parameters: Iterable[str]) -> str | None:
    """Return the parameter that a group is named after: "decks" for HO_decks.2 or HO_decks_aft."""
    rest = group[len(GROUP_PREFIX) :].replace(" ", "_").lower()
    labels = label_parameters(parameters)
    fitting = [
        name
        for name, text in labels.items()
        if (rest + ".").startswith(tuple(text.lower() + mark for mark in _SEPARATORS))
    ]
    return max(fitting, key=lambda name: len(labels[name]), default=None)


def name_groups(roots: Mapping[str, str]) -> dict[str, str]:
    """Name a group for each parameter. `roots` gives the study's parameter that it comes from."""
    labels = label_parameters(roots.values())
    names: dict[str, str] = {}
    for parameter, root in roots.items():
        own = GROUP_PREFIX + parameter.replace(" ", "_")
        numbered = (f"{GROUP_PREFIX}{labels[root]}.{number}" for number in itertools.count(1))
        for name in itertools.islice(itertools.chain([own], numbered), len(roots) + 2):
            legal = name == _plain(name) and len(name) <= MAX_NAME
            if legal and name not in names.values() and parameter_of(name, labels) == root:
                break
        names[parameter] = name
    return names


def _plain(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.-]", "_", name)


def label(name: str) -> str:
    """Return a name in the letters and length that hosts allow, with a hash if that changes it."""
    plain = _plain(name)
    if len(plain) <= _MAX_LABEL and plain == name.replace(" ", "_"):
        return plain
    return _tagged(name)


def _tagged(name: str) -> str:
    suffix = f"_{zlib.crc32(name.encode(errors='replace')) & 0xFFFF:04x}"
    return _plain(name)[: _MAX_LABEL - len(suffix)] + suffix
