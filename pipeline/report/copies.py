"""Copies of the results that pages link to, so that the report's folder can be sent alone."""

from pipeline.store.results import Results

_LARGEST_BYTES = 5_000_000


class Copies:
    def __init__(self, results: Results) -> None:
        self._results = results
        self.linked: dict[str, str] = {}
        """Each copy's name in the report, and the result that it is a copy of."""

    def link(self, result: str) -> str:
        """The address of the result's copy, or "" for one that is too large to send along."""
        if self._results.path(result).stat().st_size > _LARGEST_BYTES:
            return ""
        name = f"files/{result.replace('/', '-')}"
        self.linked[name] = result
        return name
