"""Pages, how they become HTML, and the copies of results that let a report be sent alone.

Every value is escaped; no template marks one as safe.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from importlib import resources
from importlib.resources.abc import Traversable

from jinja2 import Environment, PackageLoader, StrictUndefined

from pipeline.report import shown_study
from pipeline.report.browser_data import as_json, script
from pipeline.report.figures import style
from pipeline.report.page_tables import PAGE_ROWS, Cell, formula
from pipeline.report.shown_study import Study
from pipeline.workflow.results import Results
from tamia_messages import Notice

_LARGEST_BYTES = 5_000_000


class Copies:
    """The results that pages link to."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self.linked: dict[str, str] = {}
        """Each copy's name in the report, and the result that it is a copy of."""

    def link(self, result: str) -> str:
        """The address of the result's copy, or "" for one that is too large to send along."""
        name = f"files/{result.replace('/', '-')}"
        if name not in self.linked and self._results.path(result).stat().st_size > _LARGEST_BYTES:
            return ""
        self.linked[name] = result
        return name


@dataclass(frozen=True)
class Page:
    name: str
    """The file's name. All pages lie in one folder, so a link to one is the same everywhere."""
    title: str
    values: Mapping[str, object] = field(default_factory=dict)
    template: str = ""
    """Where it differs from the name."""
    section: str = ""
    """The page in the menu that this one stands under."""
    scripts: Mapping[str, bytes] = field(default_factory=dict)
    """Data files that belong to the page."""


def neighbours(links: Sequence[Cell], index: int) -> list[Cell | None]:
    """The pages before and after one of a series."""
    return [links[other] if 0 <= other < len(links) else None for other in (index - 1, index + 1)]


class Renderer:
    def __init__(self, study: Study, attachments: Mapping[tuple[object, ...], str]) -> None:
        """`attachments` gives the file of each figure or export, by its name and subject."""
        self.study, self._attachments = study, attachments
        self.copies = Copies(study.results)
        self._templates = Environment(
            loader=PackageLoader(__package__),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
            auto_reload=False,
        )
        say = study.say

        def localised(write: Callable[..., str]) -> Callable[..., str]:
            return lambda *values: write(*values).replace(".", say.decimal_mark)

        @lru_cache(4096, typed=True)
        def remembered(text: str | Notice, /, **values: object) -> str:
            # A sentence in a template may run over several lines.
            return say(" ".join(text.split()) if isinstance(text, str) else text, **values)

        def said(text: str | Notice, /, **values: object) -> str:
            is_plain = all(isinstance(value, Hashable) for value in values.values())
            return (remembered if is_plain else remembered.__wrapped__)(text, **values)  # type: ignore[arg-type]

        self._templates.filters.update(
            number=localised(shown_study.number),
            short=localised(shown_study.short_number),
            duration=localised(shown_study.duration),
            json=as_json,
        )
        self._templates.globals.update(
            study=study,
            attachments=attachments,
            style_sheets=[name for name in _own_assets() if name.endswith(".css")],
            page_rows=PAGE_ROWS,
            say=said,
            said=partial(shown_study.said, study),
            warnings_about=partial(shown_study.warnings_about, study),
            copy_of=cache(self.copies.link),
            formula=formula,
        )

    def __reduce__(self) -> tuple[type, tuple]:
        return Renderer, (self.study, self._attachments)

    def html(self, page: Page) -> bytes:
        template = self._templates.get_template(page.template or page.name)
        return template.render(page=page, **page.values).encode()


def assets(study: Study) -> dict[str, bytes]:
    """The style sheets and scripts, with the words that every page's scripts use."""
    say = study.say
    common = {
        "decimal": say.decimal_mark,
        "months": say.months,
        "missing": say("no data"),
        "missing_colour": style.MISSING,
        "zoom_in": say("Zoom in"),
        "zoom_out": say("Zoom out"),
    }
    files = {name: file.read_bytes() for name, file in _own_assets().items()}
    return files | {"data/common.js": script(common=common)}


def _own_assets() -> dict[str, Traversable]:
    files = sorted((resources.files(__package__) / "assets").iterdir(), key=str)
    return {f"assets/{file.name}": file for file in files}
