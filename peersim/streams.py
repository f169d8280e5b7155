"""Standard output and error that take any text, whatever their encoding."""

import io
import sys


def tolerate_any_text() -> None:
    """Print a character that a stream's encoding lacks as its code, instead of raising.

    Redirected output on Windows is in a code page such as 1252, which has no β. Unlike a question
    mark, the code keeps two pupils' names apart.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
