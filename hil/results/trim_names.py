"""The measurements from which a trimmed lot's figures, plots and tables are made."""

CODE, OFFSET, ERROR_MAX = "temp.trim_code", "temp.offset", "temp.error_max"
OWN_CODE = "trim.code"  # of a trim that is a plain function
TRIMMED, UNTRIMMED = "temp.error", "temp.untrimmed_error"  # curves; see `error_name`


def error_name(curve: str, celsius: float) -> str:
    """Such as temp.error_27c."""
    return f"{curve}_{celsius:g}c"
