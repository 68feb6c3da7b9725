"""Results of release 0.1, completed from their fields with what it did not report."""

import numpy as np

from hullopt.output.verdict import judge
from hullopt.store.fields import ShellFields
from hullopt.store.result import Result


def completed(result: Result, fields: ShellFields) -> Result:
    """Return a result that has a verdict and the worst usages, whichever release wrote it."""
    if result.verdict:
        return result
    usage = np.stack([fields.yield_usage, fields.buckling_usage], axis=1)
    counted = usage * fields.counted
    designs = {}
    for state, name in enumerate(("initial", "best")):
        found = {
            "worst_usage": float(counted[state].max()),
            "worsened": int((counted[state] > np.maximum(counted[0], 1)).any(axis=0).sum()),
            "failing": int((usage[state] > 1).any(axis=0).sum()),
        }
        designs[name] = getattr(result, name).model_copy(update=found)
    result = result.model_copy(update=designs)
    return result.model_copy(update={"verdict": judge(result)})
