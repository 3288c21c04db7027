"""The command's errors and warnings, as they appear on standard error."""

from renderer.support.progress import clear_line
from renderer.support.streams import print_error

OUT_OF_MEMORY = "there is not enough memory for this"


def print_message(message: str) -> None:
    """Print a line after the command's name, in place of any progress bar."""
    clear_line()
    print_error(f"bezview: {message}")
