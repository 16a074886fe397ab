"""What `verify` has to tell its caller: notes on what it assumed, and errors in the input."""

from dataclasses import dataclass, field
from os import PathLike


class VerifyError(ValueError):
    """Input that cannot be used: why, what to do, and in which file.

    >>> print(VerifyError("the nest moves", "Use its parent", "wrfout_d02"))
    wrfout_d02: the nest moves. Use its parent.
    """

    def __init__(self, cause: str, remedy: str, path: str | PathLike[str] | None = None) -> None:
        # Passing every argument on lets the error cross from a worker process.
        super().__init__(cause, remedy, path)
        self.cause, self.remedy, self.path = cause, remedy, path

    def __str__(self) -> str:
        text = f"{self.cause}. {self.remedy}."
        return f"{self.path}: {text}" if self.path else text


@dataclass(frozen=True)
class Note:
    """An English `str.format` template and its values, kept apart so that it can be translated.

    >>> str(note("{n} periods were left out.", n=2))
    '2 periods were left out.'
    """

    template: str
    values: dict[str, str | int | float] = field(default_factory=dict)
    is_warning: bool = False
    """Whether a result may mislead. Otherwise the note needs no action."""

    def __str__(self) -> str:
        return self.template.format(**self.values)


def note(template: str, /, **values: str | int | float) -> Note:
    """Something assumed or left out. The template is a literal, never the user's text."""
    return Note(template, values)


def warning(template: str, /, **values: str | int | float) -> Note:
    """Something that may make a result misleading."""
    return Note(template, values, is_warning=True)
