"""What a set of files turned out to hold."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from verify.notes import Note, VerifyError, note, warning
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
        chosen = self._numbered(domain) if domain else self._finest()
        if chosen.runs:
            said = (*_lost_simulations(self.runs, chosen.runs), *_mixed_cells(chosen.runs))
            chosen._remarks += [(None, each) for each in said]
        return chosen

    def _numbered(self, domain: int) -> "Scan":
        runs = [run for run in self.runs if run.domain == domain]
        remarks = [pair for pair in self._remarks if pair[0] in (domain, None)]
        if not runs:
            found = ", ".join(sorted({str(run.domain or "unknown") for run in self.runs}))
            cause = f"no usable run is on domain {domain}; the others' GRID_ID is {found}"
            remarks.append((None, VerifyError(cause, "Change or remove the setting domain")))
        return Scan(runs, remarks)

    def _finest(self) -> "Scan":
        fine = _as_fine_as_any(self.runs)
        # The cells of sibling nests differ only by the map factor, which must not decide.
        finest = max(fine, key=lambda run: run.domain or 0)
        runs = [run for run in self.runs if run.domain == finest.domain] if finest.domain else fine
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


def _as_fine_as_any(runs: list[Run]) -> list[Run]:
    finest_km = min(run.cell_km for run in runs)
    return [run for run in runs if run.cell_km <= _SAME_RESOLUTION * finest_km]


def _lost_simulations(found: list[Run], chosen: list[Run]) -> Iterator[Note]:
    """The simulations that have only other domains."""
    starts = {run.start for run in chosen}
    # A nest that starts after its parent has a start of its own.
    late = starts - {run.start for run in set(found) - set(chosen)}
    for run in {run.start: run for run in found if run.start not in starts}.values():
        last = run.times[-1]
        if not any(run.start < start < last for start in late):
            yield warning(
                "Run {run} is left out, because its simulation lacks the domain that is verified.",
                run=run.id,
            )


def _mixed_cells(runs: list[Run]) -> Iterator[Note]:
    if len(_as_fine_as_any(runs)) < len(runs):
        finest, *_, coarsest = sorted(runs, key=lambda run: run.cell_km)
        yield warning(
            "Run {run} has cells of {km:.2g} km and run {other} of {other_km:.2g} km, yet they are "
            "pooled. If they are two set-ups, give each an experiment of its own.",
            run=finest.id,
            km=finest.cell_km,
            other=coarsest.id,
            other_km=coarsest.cell_km,
        )
