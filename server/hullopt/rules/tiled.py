"""The checks of shells, frozen and laid out in tiles for the surrogates' fused query.

They know each shell's own stress, in the panels of the deck as it is. So they leave out panel
averages, curvature, the checks on spans and beams, and all of [local].
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bdf_tools import geometry
from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.errors import HulloptError
from hullopt.rules.basis import CheckedModel, Scope, Sizes
from hullopt.rules.buckling import PANEL_FIELDS, panel_records
from hullopt.rules.limit_states.plate_buckling import PlateBuckling
from hullopt.rules.records import CRITERIA, LANES, PANEL_KIND, TILE, Record, zeros
from hullopt.study.grades import LIMIT_KEYS

FORMAT = 2


@dataclass(frozen=True)
class TiledChecks:
    counted: Bools  # (n_shells,); plain, and within the scope of the limits
    panel_angle: Floats  # (n_shells,); from the element's x axis to the long side
    axes: Floats  # (n_shells, 2, 3); the element's x and y
    criteria: Record  # the distinct CRITERIA
    criteria_of_shell: Ints  # -1 for a shell that is not plain
    kinds: Record  # the distinct PANEL_KINDs
    kind_of_shell: Ints

    @property
    def needs_bending(self) -> bool:
        return bool(self.criteria["surface"].any())

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Return everything as arrays that an .npz file holds without pickling."""
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        return arrays | {"checks_format": np.array(FORMAT)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        if (version := int(arrays["checks_format"])) > FORMAT:
            raise HulloptError(
                f"The stored checks have format {version}, and this hullopt reads up to {FORMAT}. "
                "Upgrade it, or run the study again to write them anew."
            )
        values: dict[str, Any] = {field.name: arrays[field.name] for field in fields(cls)}
        if version == 1:
            values |= _from_format_1(values)
        # A file forgets that records are aligned, and the kernels would be compiled anew for them.
        values["criteria"] = values["criteria"][list(CRITERIA.names or ())].astype(CRITERIA)
        values["kinds"] = values["kinds"].astype(PANEL_KIND)
        return cls(**values)

    def lay_out(self, shells: Ints, to_plane: Floats | None = None) -> Record:
        """Return shells as TILEs. `to_plane` (n, 3, k) turns their k components to element axes."""
        lanes = np.minimum(np.arange(-(-len(shells) // LANES) * LANES), len(shells) - 1)
        tiles = zeros((len(lanes) // LANES,), TILE)
        tiles["count"] = np.minimum(LANES, len(shells) - LANES * np.arange(len(tiles)))
        tiles["shell"] = shells[lanes].reshape(-1, LANES)
        tiles["kind"] = self.kind_of_shell[tiles["shell"]]
        to_panel, to_basic = (matrices[shells] for matrices in self._rotations)
        to_panel = (to_panel if to_plane is None else to_panel @ to_plane).swapaxes(1, 2)
        for field, matrices in (("to_panel", to_panel), ("to_basic", to_basic)):
            by_tile = matrices[lanes].reshape(len(tiles), LANES, -1, 3)
            tiles[field][:, : by_tile.shape[2]] = by_tile.transpose(0, 2, 3, 1)
        return tiles

    @cached_property
    def by_kind(self) -> Ints:
        """The plain shells, with those in one kind of panel together."""
        plain = np.flatnonzero(self.criteria_of_shell >= 0)
        return plain[np.argsort(self.kind_of_shell[plain], kind="stable")]

    @cached_property
    def _rotations(self) -> tuple[Floats, Floats]:
        """Matrices from element to panel stress (n, 3, 3), and from panel to basic (n, 6, 3)."""
        c, s = np.cos(self.panel_angle), np.sin(self.panel_angle)
        to_panel = np.array(
            [[c * c, s * s, 2 * c * s], [s * s, c * c, -2 * c * s], [-c * s, c * s, c * c - s * s]]
        )
        panel_axes = np.array([[c, s], [-s, c]]).transpose(2, 0, 1) @ self.axes
        to_basic = geometry.to_basic(np.eye(3, dtype=np.float32)[:, None], panel_axes)
        return to_panel.transpose(2, 0, 1).copy(), to_basic.transpose(1, 2, 0).copy()


def tile_checks(
    basis: CheckedModel, scopes: Sequence[Scope], sizes: Sizes, counted: Bools
) -> TiledChecks:
    """The compiled rules deduct the corrosion themselves, from any thickness that is tried."""
    n_shells, corrosion, sizes = len(counted), sizes.corrosion, sizes.gross
    criteria, panels = np.zeros(n_shells, CRITERIA), np.zeros(n_shells, PANEL_KIND)
    angle = np.zeros(n_shells, np.float32)
    for scope in scopes:
        own = scope.buckling
        allowed = scope.allowed_usage("panel").min(initial=own.allowed_usage)
        record = scope.criteria.record(allowed_usage=allowed, net_stress=own.net_stress)
        record["allowed_shear_usage"] *= allowed
        criteria[scope.shells] = record
        if scope.shells.size and scope.rule != "none":
            plates = PlateBuckling(scope, sizes.layout, by_shell=True)
            inputs = plates.inputs(sizes)
            inputs["pressure"] = np.atleast_2d(inputs["pressure"]).max(axis=0)
            panels[scope.shells] = panel_records(**{name: inputs[name] for name in PANEL_FIELDS})
            angle[scope.shells] = plates.fields.angle[scope.shells]
    criteria["corrosion"] = corrosion[:n_shells]
    for key in LIMIT_KEYS:
        criteria[key] = getattr(sizes.shell_strength, key)
    plain, criteria_of_shell = basis.deck.shells.plain, np.full(n_shells, -1)
    criteria, criteria_of_shell[plain] = _distinct(criteria[plain])
    axes = basis.deck.shells.axes[:, :2].astype(np.float32)
    return TiledChecks(counted, angle, axes, criteria, criteria_of_shell, *_distinct(panels))


def _from_format_1(values: dict[str, Any]) -> dict[str, Any]:
    """Migrate format 1, whose criteria held yield stress and pressure, with no free edges."""
    old = values["kinds"][values["kind_of_shell"]]
    criteria = values["criteria"][values["criteria_of_shell"]]
    panels = panel_records(
        **{name: old[name] for name in old.dtype.names},
        span=old["long"],
        yield_stress=criteria["yield_stress"],
        stiffener_yield=criteria["yield_stress"],
        pressure=criteria["pressure"],
    )
    return dict(zip(("kinds", "kind_of_shell"), _distinct(panels), strict=True))


def _distinct(records: Record) -> tuple[Record, Ints]:
    """Like np.unique and its inverse, which is many times slower on records."""
    columns = [records[name] for name in records.dtype.names]
    order = np.lexsort([column for column in columns[::-1] if column.any()] or columns[:1])
    is_new = np.arange(len(order)) == 0
    for column in columns:
        is_new[1:] |= column[order[1:]] != column[order[:-1]]
    inverse = np.empty(len(records), np.int64)
    inverse[order] = np.cumsum(is_new) - 1
    return records[order[is_new]], inverse
