"""The words of figures and pages. English text is the key into a language's catalogues."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib import resources

__all__ = ["ENGLISH", "Language"]

_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"


@dataclass(frozen=True)
class Language:
    """Translates a `str.format` template, then fills it in. Unknown text stays in English.

    >>> Language("es")("Zone {zone}", zone=2), Language("en")("Zone {zone}", zone=2)
    ('Zona 2', 'Zone 2')
    """

    code: str = "en"

    def __call__(self, template: str, /, **values: object) -> str:
        """The template is the project's own text. A user's text goes in a value."""
        return catalogue(self.code).get(template, template).format(**values)

    @property
    def months(self) -> list[str]:
        """Short names from January on, whatever the machine's locale."""
        return self(_MONTHS).split()


ENGLISH = Language("en")


@cache
def catalogue(code: str) -> dict[str, str]:
    """Every translation in the TOML files of the folder named after the language."""
    folder = resources.files(__name__) / code
    files = sorted(folder.iterdir(), key=str) if folder.is_dir() else []
    texts = (file.read_text(encoding="utf-8") for file in files if file.name.endswith(".toml"))
    return {english: words for text in texts for english, words in tomllib.loads(text).items()}
