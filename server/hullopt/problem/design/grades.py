"""The steel grades that each patch may take, and the merging of higher grades into zones."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Floats, Ints, significant
from bdf_tools.scantlings import Grade, Scantlings
from hullopt.arrays import components
from hullopt.errors import InputError
from hullopt.problem.design.space import DesignSpace
from hullopt.rules.strength import typed_strengths
from hullopt.structure.joints import butt_welds
from hullopt.structure.recognition import Structure
from hullopt.study.grades import GRADES
from hullopt.study.study import Study


@dataclass(frozen=True, eq=False)
class GradeChoices:
    """The grades of each patch. A *rank* is a position in its list, weakest first."""

    grades: tuple[Grade, ...]
    options: Ints  # (n_ranks, n_patches); positions in `grades`, or -1 to keep the material
    patch_of_shell: Ints
    welded: csr_array  # (n_patches, n_patches)

    @classmethod
    def of_study(cls, study: Study, space: DesignSpace, structure: Structure) -> Self | None:
        """Return the study's choices, or None without grades. Refuse unsuitable grades."""
        lists = [parameter.grades for parameter in study.settings.parameters]
        names = list(dict.fromkeys(name for own in lists for name in own))
        if not names:
            return None
        ranks = max(map(len, lists))
        options = np.full((ranks, len(lists)), -1)
        for index, own in enumerate(lists):
            if own:
                _refuse_unsuitable(study, index)
                options[:, index] = [names.index(own[min(r, len(own) - 1)]) for r in range(ranks)]
        mpa, count = study.units.mpa, len(space.counts)
        grades = tuple(Grade(n, significant(GRADES[n].yield_stress * mpa, 9)) for n in names)
        first, second = butt_welds(structure.joints, space.patch_of_shell).T
        pairs = np.r_[first, second], np.r_[second, first]
        welded = csr_array((np.ones(len(pairs[0])), pairs), (count, count))
        return cls(grades, options[:, space.parameters.of_patch], space.patch_of_shell, welded)

    @property
    def best(self) -> int:
        return len(self.options) - 1

    def applied(self, scantlings: Scantlings, rank: Ints | int) -> Scantlings:
        """Give each patch the grade of its rank."""
        of_patch = self.options[rank, np.arange(self.options.shape[1])]
        grade = np.append(of_patch, -1)[self.patch_of_shell]
        return replace(scantlings, grade=grade, grades=self.grades)

    def joined(self, rank: Ints, charge: Floats, allowance: float) -> Ints:
        """Upgrade each patch that separates two zones of a higher grade, or is enclosed by one.

        The patches whose `charge` (n_ranks, n_patches) rises least go first, within `allowance`.
        """
        strength = np.array([*(grade.yield_stress for grade in self.grades), 0])[self.options]
        rank, patches = rank.copy(), np.arange(len(rank))
        first, second = self.welded.nonzero()
        for wanted in np.unique(strength)[:0:-1]:
            is_high = strength[rank, patches] >= wanted
            inside = is_high[first] & is_high[second]
            zone = np.where(is_high, components(first[inside], second[inside], len(rank)), -1)
            raised = (strength >= wanted).argmax(axis=0)
            premium = charge[raised, patches] - charge[rank, patches]
            gaps = np.flatnonzero(~is_high & (strength[-1] >= wanted) & (self.welded @ is_high > 1))
            for patch in gaps[np.argsort(premium[gaps], kind="stable")]:
                beside = zone[self.welded.indices[slice(*self.welded.indptr[patch : patch + 2])]]
                zones = np.unique(beside[beside >= 0])
                if (len(zones) > 1 or (beside >= 0).all()) and premium[patch] <= allowance:
                    allowance -= premium[patch]
                    rank[patch] = raised[patch]
                    zone[np.isin(zone, zones) | (patches == patch)] = zones[0]
        return rank


def _refuse_unsuitable(study: Study, index: int) -> None:
    parameter = study.settings.parameters[index]
    place = f'{study.path.name}, parameter "{parameter.name}", grades'
    if typed := typed_strengths(parameter):
        raise InputError(
            f"{place}: the parameter's own {next(iter(typed))} would hold for every grade. "
            "Remove it, or the grades."
        )
    metal = GRADES[parameter.grades[0]].metal
    for position in np.unique(study.deck.shells.material[study.parameter_of_shell == index]):
        material = study.materials[position]
        if material.metal is not metal:
            raise InputError(
                f"{place}: they are of {metal.name}, but its MAT1 {material.id} is "
                f"{material.kind}. Correct the grades, or give those shells their own parameter."
            )
        if material.own_limits:
            raise InputError(
                f"{place}: the limit material.{next(iter(material.own_limits))} of MAT1 "
                f"{material.id} would not pass to another grade. Move it to [yield]."
            )
