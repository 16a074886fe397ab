"""What a set of files turned out to hold."""

from dataclasses import dataclass, field

from verify.notes import Note, VerifyError, note
from verify.wrf.run import Run

Remark = Note | VerifyError
_SAME_RESOLUTION = 1.5  # A nest's cells are at least twice as fine as its parent's.


@dataclass
class Scan:
    """The runs in some files, by start and domain."""

    runs: list[Run] = field(default_factory=list)
    _remarks: list[tuple[int | None, Remark]] = field(default_factory=list)
    """Each note and error, with the domain that it concerns where that is known."""

    @property
    def refused(self) -> list[VerifyError]:
        return [remark for _, remark in self._remarks if isinstance(remark, VerifyError)]

    @property
    def notes(self) -> list[Note]:
        return [remark for _, remark in self._remarks if isinstance(remark, Note)]

    def one_domain(self, domain: int | None = None) -> "Scan":
        """Only one domain, by default the finest: a nest and its parent are not independent."""
        if not self.runs:
            return self
        return self._numbered(domain) if domain else self._finest()

    def _numbered(self, domain: int) -> "Scan":
        runs = [run for run in self.runs if run.domain == domain]
        remarks = [pair for pair in self._remarks if pair[0] in (domain, None)]
        if not runs:
            found = ", ".join(sorted({str(run.domain or "unknown") for run in self.runs}))
            cause = f"no usable run is on domain {domain}; the others' GRID_ID is {found}"
            remarks.append((None, VerifyError(cause, "Change or remove the setting domain")))
        return Scan(runs, remarks)

    def _finest(self) -> "Scan":
        finest = min(self.runs, key=lambda run: run.cell_km)
        runs = [run for run in self.runs if run.domain == finest.domain]
        if finest.domain is None:
            runs = [run for run in runs if run.cell_km < _SAME_RESOLUTION * finest.cell_km]
        # A domain that was refused whole may be the one the user meant, so its errors stay.
        others = {run.domain for run in self.runs} - {finest.domain, None}
        remarks = [pair for pair in self._remarks if pair[0] not in others]
        if len(runs) < len(self.runs):
            several = note(
                "The files hold several domains. The finest is used, as in run {run}; the "
                "setting domain chooses another.",
                run=runs[0].id,
            )
            remarks.append((None, several))
        return Scan(runs, remarks)
