"""All the pages, and all the figures that they show."""

from collections.abc import Callable, Iterator
from functools import partial

from pipeline.names import safe_name
from pipeline.report.figures.catalogue import Catalogue
from pipeline.report.pages import (
    campaign_page,
    case_pages,
    data_page,
    design_page,
    events_page,
    gauge_pages,
    method_page,
    summary_page,
    zones_page,
)
from pipeline.report.rendering import Page
from pipeline.report.shown_study import Study
from pipeline.report.shown_verification import verifications

Key = tuple[object, ...]
"""A figure's name, followed by its subject."""
Section = Callable[[Study], Iterator[Page]]

_GAUGES_AT_ONCE, _CASES_AT_ONCE = 250, 10

# Only these are drawn ahead, as pictures to take away. The browser draws all else.
_SHOWN = ("network", "zones")


def sections(study: Study) -> list[Section]:
    """All the pages, in parts that can be made side by side. The slowest come first."""
    parts: list[Section] = []
    if study.gauge_names:
        parts += [design_page.pages, gauge_pages.listing, data_page.pages]
        parts += [events_page.pages, zones_page.pages]
        parts += _in_parts(gauge_pages.pages, len(study.gauge_names), _GAUGES_AT_ONCE)
    most_cases = max(len(each.cases) for each in verifications(study))
    parts += [campaign_page.pages, *_in_parts(case_pages.pages, most_cases, _CASES_AT_ONCE)]
    return [*parts, summary_page.pages, method_page.pages]


def _in_parts(pages: Callable[..., Iterator[Page]], count: int, size: int) -> list[Section]:
    return [partial(pages, part=slice(first, first + size)) for first in range(0, count, size)]


def shown_figures(catalogue: Catalogue) -> dict[Key, dict[str, object]]:
    """The subject of each figure that the pages show and the results can give."""
    subjects = ((name, subject) for name in _SHOWN for subject in catalogue.subjects(name))
    return {(name, *subject.values()): subject for name, subject in subjects}


def figure_name(key: Key) -> str:
    """
    >>> figure_name(("intensity-map", 60, 10.0))
    'figures/intensity-map_60_10.png'
    """
    parts = (safe_name(part if isinstance(part, str) else f"{part:g}") for part in key)
    return f"figures/{'_'.join(parts)}.png"


def kml_name(case: str, experiment: str) -> str:
    return f"kml/{case}_{safe_name(experiment)}.kml"
