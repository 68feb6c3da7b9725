"""Errors that reach the user as a message, never as a traceback."""


class HulloptError(Exception):
    """The job could not be done. The message gives the place, the fault and the remedy."""


class InputError(HulloptError):
    """A file or a setting is wrong."""


class SolveError(HulloptError):
    """One analysis failed. Another design may still solve."""


def require_known_format(place: object, found: int, known: int) -> None:
    """Refuse stored data of an unknown format. `known` is the newest format that we read."""
    if found > known:
        raise InputError(
            f"{place} was written by a newer hullopt: it has format {found}, and this one reads "
            f"up to {known}. Upgrade hullopt."
        )
