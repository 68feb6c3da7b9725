"""What the page holds of the reasons: their words for the 3D view, and a count of each kind."""

import json
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullopt.arrays import summed
from hullopt.output.report.reasons import HELD_BY, Wording, linked_part
from hullopt.store.fields import ShellFields
from hullopt.store.reasons import Reason, Reasons
from hullopt.store.result import Summary


class Tally(NamedTuple):
    label: str
    plates: int
    mass: float  # of those plates
    rows: int
    saving: float  # if each of them, and each row, were one size less


def reasons_of(fields: ShellFields) -> list[Reason]:
    """A check has none, nor has a run that was interrupted or made by release 0.1."""
    return [] if fields.reasons is None else Reasons.unpacked(fields.reasons).parts


def reason_arrays(summary: Summary, reasons: list[Reason]) -> dict[str, NDArray]:
    """The words go as the bytes of their JSON, since arrays are compressed."""
    if not reasons:
        return {}
    wording, kinds = Wording(summary), list(HELD_BY)
    n_plates = sum(reason.kind == "plate" for reason in reasons)
    entries = [_entry(reason, wording, n_plates) for reason in reasons]
    text = json.dumps({"kinds": [*HELD_BY.values()], "plates": n_plates, "parts": entries})
    return {
        "reasonText": np.frombuffer(text.encode("ascii"), np.int8),
        "heldBy": np.array([kinds.index(reason.held_by) for reason in reasons]),
    }


def tally(reasons: list[Reason], fields: ShellFields) -> list[Tally]:
    mass = summed(fields.patch - 1, fields.mass_per_thickness * fields.thickness[-1])
    found = []
    for held_by, label in HELD_BY.items():
        if own := [reason for reason in reasons if reason.held_by == held_by]:
            plates = [reason.number - 1 for reason in own if reason.kind == "plate"]
            saving = sum(reason.saving for reason in own)
            found.append(
                Tally(label, len(plates), mass[plates].sum(), len(own) - len(plates), saving)
            )
    return found


def _entry(reason: Reason, wording: Wording, n_plates: int) -> dict[str, Any]:
    words, link = wording.of(reason), linked_part(reason)
    terms = {
        "One size less (estimate)": words.one_size_less,
        "Check now" if reason.held_by == "check" else "Nearest check": words.check,
        "Stresses": words.values.stresses,
        "Capacity": words.values.capacity,
        "Sizes": words.values.sizes,
    }
    return {
        "title": words.title,
        "why": words.why,
        "terms": {term: text for term, text in terms.items() if text},
        "link": link and link.number - 1 + n_plates * (link.kind == "row"),
    }
