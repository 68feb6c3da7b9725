"""The time and size of a study's plans, and how well plans.dxf gives the volume of its plates.

    python tests/benchmarks/plans.py STUDY [--dxf plans.dxf]

Nothing is solved: the thicknesses are changed at random. The volume must agree within 1 %.
"""

import argparse
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from hullopt.output.plans.drawing import draw_plans
from hullopt.output.report.plan_figures import plan_section
from hullopt.study.study import load_study

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.plans import dxf_volume, hull_of_study


@contextmanager
def timed(step):
    start = time.process_time()
    yield
    print(f"{step}: {time.process_time() - start:.2f} s of CPU")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("--dxf", type=Path)
    arguments = parser.parse_args()
    with timed("read the deck"):
        study = load_study(arguments.study)
    hull = hull_of_study(study)
    with timed("draw"):
        drawing = draw_plans(hull)
    with timed("figures of the report"):
        plan_section(drawing)
    with timed("import ezdxf"):
        import ezdxf

        from hullopt.output.plans.dxf import write_dxf
    with tempfile.TemporaryDirectory() as scratch:
        path = arguments.dxf or Path(scratch, "plans.dxf")
        with timed("write plans.dxf"):
            write_dxf(drawing, path)
        document, megabytes = ezdxf.readfile(path), path.stat().st_size / 1e6
    audit = document.audit()
    faults = len(audit.errors) + len(audit.fixes)
    ratio = dxf_volume(document) * hull.gauge[1] / (study.deck.shells.area @ hull.thickness)
    plates = sum(len(plan.plates) for plan in drawing.plans)
    print(f"{len(hull.nodes):,} shells: {plates:,} plates in {len(drawing.plans)} plans")
    print(f"{megabytes:.1f} MB, {faults} faults in the audit, {ratio:.4f} of the true volume")
    sys.exit(bool(faults) or bool(abs(ratio - 1) > 0.01))


if __name__ == "__main__":
    main()
