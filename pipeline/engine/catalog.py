"""The stages in order, with what each depends on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stage:
    """A stage writes the folder of its name, and its code is `pipeline.stages.<name>.run`."""

    name: str
    tables: tuple[str, ...]
    """The tables of the configuration that it may read."""
    needs: tuple[str, ...] = ()
    """The stages whose results it may read."""


_CLIMATOLOGY = ("records", "quality", "idf", "events", "zones")

STAGES = (
    Stage("records", ("gauges",)),
    Stage("quality", ("quality",), ("records",)),
    Stage("idf", ("idf",), ("records", "quality")),
    Stage("events", ("events",), ("records", "quality", "idf")),
    Stage("zones", ("zones",), ("records", "quality", "idf", "events")),
    Stage("maps", ("maps", "field", "report"), ("records", "idf", "zones")),
    Stage("workbook", ("report",), (*_CLIMATOLOGY, "maps")),
    Stage("verify", ("wrf", "verify", "field"), ("records", "quality", "events", "zones")),
    Stage("report", ("report",), (*_CLIMATOLOGY, "maps", "workbook", "verify")),
)
