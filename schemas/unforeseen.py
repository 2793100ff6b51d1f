"""An exception that nothing expected, as an error that a user can act on."""

import os

from schemas.problems import InputError

TRACEBACK_SWITCH = "SETOUT_TRACEBACK"


def unforeseen(failure: Exception, log: str | None = None) -> InputError:
    """`log` is where the traceback was written. With the switch set, `failure` is raised again."""
    if os.environ.get(TRACEBACK_SWITCH):
        raise failure
    if isinstance(failure, MemoryError):
        return InputError(
            "out_of_memory",
            "The computer ran out of memory. Look for a slip that makes the work huge, such as a "
            "spacing or an interval that is too small; else close other programs, or split the "
            "job.",
        )
    details = f"the details in {log}" if log else f"what it prints with {TRACEBACK_SWITCH}=1 set"
    return InputError(
        "internal_error",
        f"setout itself failed ({type(failure).__name__}: {str(failure)[:200]}). Please report it, "
        f"with {details}.",
    )
