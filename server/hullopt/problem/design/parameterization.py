"""The parameters: sets of patches that share a thickness, and the history of their splits."""

from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Self

import numpy as np

from bdf_tools.arrays import Floats, Ints
from hullopt.problem.design.design import Design, nearest_index
from hullopt.study.study import Study


@dataclass(frozen=True, eq=False)
class Parameterization:
    """Parameters of patches. The *values* of a design are a thickness for each parameter."""

    names: tuple[str, ...]
    catalogues: tuple[Floats, ...]
    roots: Ints  # the study's parameter that each one descends from
    of_patch: Ints
    ancestry: dict[str, str | None]  # every parameter so far, and its parent

    @classmethod
    def of_study(cls, study: Study, patch_of_shell: Ints) -> Self:
        """Return the study's own parameters. `patch_of_shell` is -1 outside them."""
        parameters = study.settings.parameters
        of_patch = np.empty(patch_of_shell.max() + 1, np.int64)
        inside = patch_of_shell >= 0
        of_patch[patch_of_shell[inside]] = study.parameter_of_shell[inside]
        names = tuple(parameter.name for parameter in parameters)
        return cls(
            names=names,
            catalogues=tuple(np.array(parameter.thicknesses) for parameter in parameters),
            roots=np.arange(len(parameters)),
            of_patch=of_patch,
            ancestry={p.parent: None for p in parameters if p.parent}
            | {p.name: None if p.parent in names else p.parent for p in parameters},
        )

    def __len__(self) -> int:
        return len(self.names)

    def design(self, values: Floats) -> Design:
        """Return the design with these values (n_parameters,), which are in the catalogues."""
        options = np.array([*map(nearest_index, self.catalogues, values)])
        return Design(options[self.of_patch])

    def values(self, design: Design) -> Floats:
        """Read each parameter's thickness off its first patch."""
        options = design.choice[self._first_patches]
        return np.array(
            [sizes[option] for sizes, option in zip(self.catalogues, options, strict=True)]
        )

    @cached_property
    def _first_patches(self) -> Ints:
        return np.unique(self.of_patch, return_index=True)[1]

    def expresses(self, design: Design) -> bool:
        """Return whether a design has one thickness in each parameter."""
        return np.array_equal(design.choice[self._first_patches][self.of_patch], design.choice)

    def split(self, design: Design) -> Self:
        """Give each parameter one child for every thickness of its patches, if they differ."""
        names: list[str] = []
        parents: list[int] = []
        of_patch = np.empty_like(self.of_patch)
        ancestry = dict(self.ancestry)
        for parent, name in enumerate(self.names):
            patches = self.of_patch == parent
            distinct, child = np.unique(design.choice[patches], return_inverse=True)
            of_patch[patches] = len(names) + child
            parents += [parent] * len(distinct)
            if len(distinct) == 1:
                names.append(name)
                continue
            for _ in distinct:
                names.append(next(n for i in count(1) if (n := f"{name}.{i}") not in ancestry))
                ancestry[names[-1]] = name
        catalogues = tuple(self.catalogues[parent] for parent in parents)
        return type(self)(tuple(names), catalogues, self.roots[parents], of_patch, ancestry)
