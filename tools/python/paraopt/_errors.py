"""The module's exceptions and warnings."""

from ._declarations import in_python_words


class Error(ValueError):
    """Bad input, or a value that cannot be computed. The message names the cause."""


class KeywordError(Error, TypeError):
    """A keyword that the function does not have. It is also the TypeError that Python itself would raise."""


class ParaoptWarning(UserWarning):
    """The call gave an answer, but something about it deserves a look."""


def error_of_tool(message: str) -> Error:
    """The exception for an error of the C++ library."""
    return Error(in_python_words(message))
