"""What `manifest.json` holds."""

from typing import Any, Literal

from pydantic import BaseModel

from pipeline.notices import Notice
from pipeline.version import FORMAT_VERSION

Level = Literal["finding", "note", "warning", "failure", "skipped"]


class Message(BaseModel):
    """Something that a stage told the user."""

    level: Level
    text: str
    template: str
    values: dict[str, str | int | float]

    @classmethod
    def of(cls, level: Level, said: Notice) -> "Message":
        return cls(level=level, text=str(said), template=said.template, values=said.values)


class FileEntry(BaseModel):
    """A file that a stage wrote."""

    sha256: str = ""
    key: str = ""
    """What the file was made from, where its stage can keep it while redoing others."""
    text_columns: list[str] = []


class StageEntry(BaseModel):
    """The outcome of one stage."""

    key: str
    """A digest of the package version and of the stage's settings and inputs."""
    inputs: list[str] = []
    files: dict[str, FileEntry] = {}
    facts: dict[str, Any] = {}
    messages: list[Message] = []

    def outcome(self) -> list[object]:
        """What the stage gave, apart from what it was made from."""
        return [{name: file.sha256 for name, file in self.files.items()}, self.facts, self.messages]

    @property
    def skipped(self) -> bool:
        return any(message.level == "skipped" for message in self.messages)


class Manifest(BaseModel):
    """An output folder's table of contents."""

    format_version: int = FORMAT_VERSION
    versions: dict[str, str] = {}
    settings: dict[str, Any] = {}
    inputs: dict[str, str] = {}
    warnings: list[str] = []
    stages: dict[str, StageEntry] = {}
