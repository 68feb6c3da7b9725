"""What one size less would take of the room that each limit has left.

Limits are read as they state themselves to the sizing program, so a new one needs nothing here.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.arrays import lowest_item
from hullopt.problem.limits import Limit
from hullopt.problem.limits.constraints import AllowableUsage, SeparableSum, Slopes
from hullopt.problem.limits.thickness_step import ThicknessStep
from hullopt.sizing.reasons.parts import Parts
from hullopt.store.reasons import LimitReason, WeldReason

_NO_ROOM = 1e-12
_WORTH_NAMING = 0.05  # of the room


@dataclass(frozen=True)
class _Row:
    limit: Limit
    change: Floats  # (n_parts,)
    room: float
    unit: float | None  # of those two, in that of the limit; None where they are logs

    def reason(self, change: float) -> LimitReason:
        bound = self.limit.bound or 0
        over = (change - self.room) * (-1 if self.limit.is_floor else 1)
        value = bound * np.exp(over) if self.unit is None else bound + over * self.unit
        share = change / self.room if self.room > _NO_ROOM else None
        return LimitReason(key=self.limit.key, bound=bound, estimate=value, share=share)


class LimitRoom:
    """`allowable` (n_families, n_members) is the highest usage that the limits allow."""

    def __init__(self, parts: Parts, bounds: Mapping[Limit, float]) -> None:
        self._parts, model = parts, parts.model
        self._rows: list[_Row] = []
        self._steps = next((each for each in bounds if isinstance(each, ThicknessStep)), None)
        self.allowable = np.full(model.analysis.member_usage.shape, np.inf)
        for limit, bound in bounds.items():
            for constraint in [] if limit is self._steps else limit.constraints(model, bound):
                if isinstance(constraint, AllowableUsage):
                    self.allowable = np.minimum(self.allowable, constraint.usage)
                else:
                    self._rows += self._rows_of(limit, bound, constraint)
        self._changes = np.array([row.change for row in self._rows])  # (n_rows, n_parts)
        self._rooms = np.array([max(row.room, _NO_ROOM) for row in self._rows])
        self.allowable[:, ~model.analysis.counted] = np.inf
        # Sizing holds a sized beam to its checks even where no limit asks for that.
        self.allowable[np.isinf(self.allowable) & (parts.of_member >= parts.n_plates)] = 1

    def nearest(self, together: Ints) -> list[LimitReason | None]:
        """Return the limit of whose room each set of parts would take most, if that is much.

        `together` (n_parts,) numbers the sets.
        """
        count = together.max() + 1
        if not self._rows:
            return [None] * count
        sets = sparse.csr_array((np.ones(len(together)), (np.arange(len(together)), together)))
        change = self._changes @ sets
        share = change / self._rooms[:, None]
        return [
            self._rows[row].reason(change[row, own]) if share[row, own] > _WORTH_NAMING else None
            for own, row in enumerate(share.argmax(axis=0).tolist())
        ]

    def crowded_out(self, free: Bools) -> dict[int, LimitReason]:
        """Of parts that are each `free` to be lighter, return those for which no room is left.

        The room goes first to the parts that save most steel for their greatest share of it.
        """
        if not self._rows:
            return {}
        rivals, found = np.flatnonzero(free), {}
        shares = self._changes[:, rivals].T / self._rooms
        worth = self._parts.saving[rivals] / shares.max(axis=1).clip(_NO_ROOM)
        taken = np.zeros(len(self._rows))
        for at in np.argsort(-worth, kind="stable"):
            if (wanted := taken + shares[at]).max() <= 1:
                taken = wanted
            else:
                row = self._rows[wanted.argmax()]
                found[int(rivals[at])] = row.reason(row.change[rivals[at]])
        return found

    def welds(self) -> dict[int, WeldReason]:
        """Return the worst step that one size less would make too large, by plate."""
        if self._steps is None:
            return {}
        parts, thickness = self._parts, self._parts.model.analysis.scantlings.thickness
        shells, allowed = self._steps.allowed_steps()
        other, own = parts.space.patch_of_shell[shells].T
        excess = thickness[shells[:, 0]] / parts.thickness[own, 1] / allowed
        too_large = np.flatnonzero((own >= 0) & (own != other) & (excess > 1))
        worst = lowest_item(own[too_large], -excess[too_large], parts.n_plates)
        return {
            int(own[weld]): WeldReason(
                element=parts.space.deck.shells.ids[shells[weld, 0]],
                plate=other[weld] + 1 or None,
                thickness=thickness[shells[weld, 0]],
                allowed=allowed[weld],
            )
            for weld in too_large[worst[worst >= 0]]
        }

    def _rows_of(
        self, limit: Limit, bound: float, constraint: SeparableSum | Slopes
    ) -> Iterator[_Row]:
        parts = self._parts
        if isinstance(constraint, Slopes):
            for own, slack in zip(parts.changes(constraint.slopes), constraint.slack, strict=True):
                yield _Row(limit, own, slack, None)
            return
        now, then = constraint.use(parts.thickness).T
        change = np.pad(then - now, (0, len(parts) - parts.n_plates)).astype(float)
        if parts.space.rows and constraint.use_by_rows:
            change[parts.n_plates :] = constraint.use_by_rows(parts.offered)[:, 0]
        unit = limit.scale(bound) / constraint.scale
        yield _Row(limit, change, constraint.bound - now.sum(), unit)
