"""What the stages told the user, in the report's language and in pieces that a page can mark up."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from pipeline.language import catalogue
from pipeline.report.study import Study
from pipeline.store.manifest import Level, Message

_MARKED = re.compile(r"(`[^`]+`|\b(?:[a-z]+/)?[a-z_]+\.csv\b)")


class Piece(NamedTuple):
    kind: Literal["text", "code", "result"]
    text: str


Sentence = tuple[Piece, ...]


def said(study: Study, stages: Iterable[str], *levels: Level) -> list[Sentence]:
    """The messages of each level in turn. One that two stages gave is shown once."""
    sentences = (
        _sentence(study, stage, message)
        for level in levels
        for stage in stages
        for message in study.results.messages(stage)
        if message.level == level
    )
    return list(dict.fromkeys(sentences))


def warnings_about(study: Study, station: str) -> list[Sentence]:
    """The warnings that name the gauge, and those on every gauge's curves.

    One about many gauges names only the first few.
    """
    return [
        _sentence(study, stage, message)
        for stage in study.stages
        for message in study.results.messages(stage)
        if message.level == "warning" and _concerns(station, stage, message)
    ]


def _concerns(station: str, stage: str, message: Message) -> bool:
    named = message.values.get("stations")
    return stage == "idf" if named is None else f", {station}, " in f", {named}, "


def _sentence(study: Study, stage: str, message: Message) -> Sentence:
    """The template is cut up before it is filled in, so a user's text is never taken as a mark."""
    template = catalogue(study.settings.language).get(message.template, message.template)
    pieces = (_piece(study, stage, part) for part in _MARKED.split(template))
    return tuple(Piece(kind, text.format(**message.values)) for kind, text in pieces)


def _piece(study: Study, stage: str, part: str) -> Piece:
    if not _MARKED.fullmatch(part):
        return Piece("text", part)
    result = part if "/" in part else f"{stage}/{part}"
    return Piece("result", result) if study.results.has(result) else Piece("code", part.strip("`"))
