"""The error for a user's mistake, which is shown without a traceback."""

from os import PathLike


class InputError(ValueError):
    """Input or settings that cannot be used: where, why, and what to do.

    >>> print(InputError("'abc' is not a depth", "Correct the value", "p12.csv", 7))
    p12.csv, line 7: 'abc' is not a depth. Correct the value.
    """

    def __init__(
        self,
        cause: str,
        remedy: str,
        path: str | PathLike[str] | None = None,
        line: int | None = None,
    ) -> None:
        # Passing every argument on lets the error cross from a worker process.
        super().__init__(cause, remedy, path, line)
        self.cause, self.remedy, self.path, self.line = cause, remedy, path, line

    def __str__(self) -> str:
        line = f"line {self.line}" if self.line else ""
        place = ", ".join(filter(None, [str(self.path or ""), line]))
        text = " ".join(_sentence(part) for part in (self.cause, self.remedy) if part)
        return f"{place}: {text}" if place else text


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."
