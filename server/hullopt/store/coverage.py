"""The part of result.json that says what was checked, what was not, and what was in doubt."""

from pydantic import BaseModel, ConfigDict


class MemberCount(BaseModel):
    model_config = ConfigDict(frozen=True)

    shells: int
    beams: int
    examples: list[int]  # the ids of a few


class CheckedMembers(MemberCount):
    """Its examples are those with the highest usage."""

    check: str
    family: str  # "yield", "buckling" or "local"
    failing: int
    worst_usage: float


class Gap(MemberCount):
    """Members that lack some or all of a family's checks."""

    family: str
    reason: str


class AssumptionEntry(MemberCount):
    reason: str  # what was seen in the deck, and how it was read


class Coverage(BaseModel):
    """It counts every member, in the scope of the limits or not."""

    model_config = ConfigDict(frozen=True)

    checks: list[CheckedMembers]
    gaps: list[Gap]
    unchecked: MemberCount  # those that get no check at all
    doubts: list[AssumptionEntry]
