"""The record of the compiled rules, from the keys of [buckling]."""

from hullopt.rules.criteria import BucklingCriteria, Criteria, LocalCriteria, YieldCriteria


def compiled_criteria(rule, **keys):
    keys = {key: value.lower() if key == "method" else value for key, value in keys.items()}
    own = BucklingCriteria(rule, **{"stiffeners": rule == "dnv-sec13"} | keys)
    return Criteria(YieldCriteria(), own, LocalCriteria()).record(
        corrosion=own.corrosion,
        net_stress=own.net_stress,
        allowed_usage=own.allowed_usage,
        allowed_shear_usage=own.allowed_shear_usage or own.allowed_usage,
    )
