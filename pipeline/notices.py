"""Sentences for the user, kept apart from their values so that the report can translate them."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Notice:
    """An English `str.format` template and its values.

    >>> str(notice("{station} has {years:.1f} observed years.", station="P12", years=6.25))
    'P12 has 6.2 observed years.'
    """

    template: str
    values: dict[str, str | int | float] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.template.format(**self.values)


def notice(template: str, /, **values: object) -> Notice:
    """Make a notice. The template is a literal, never the user's text: that goes in a value."""
    return Notice(template, {name: _plain(value) for name, value in values.items()})


def some_of(names: list[str], most: int = 8) -> str:
    """List names for a sentence, cutting a long list short.

    >>> some_of(["a", "b", "c"], most=2)
    'a, b, ... (+1)'
    """
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown}, ... (+{len(names) - most})"


def _plain(value: object) -> str | int | float:
    value = value.item() if hasattr(value, "item") else value
    return value if isinstance(value, int | float) else str(value)
