"""The errors that a user can mend."""


class InputError(ValueError):
    """Bad input or usage. The message names the file, the line, the cause and the way out."""

    source: str | None = None
    line: int | None = None
    problem: str = ""  # the message without its place

    @classmethod
    def at(cls, source: str, line: int | None, problem: str) -> "InputError":
        """An error located in a file, and on a line of it where one is to blame."""
        error = cls(f"{source}: {problem}" if line is None else f"{source}, line {line}: {problem}")
        error.source, error.line, error.problem = source, line, problem
        return error


class StorageError(OSError):
    """Readings can no longer be kept. The message says why, and what is still whole."""
