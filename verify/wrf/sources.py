"""A run's frames as fields of rain, read in order with one file open at a time."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from verify.notes import VerifyError
from verify.wrf.netcdf import WHOLE, Dataset, Window, opened
from verify.wrf.rain import accumulated_mm, add_up
from verify.wrf.run import Run
from verify.wrf.times import written

SAME_FRAME_MM = 0.1  # Two copies of a frame differ by less, even if one was packed.


class RunFiles:
    """Frames are numbered as in `run.times`."""

    def __init__(self, run: Run, stack: ExitStack) -> None:
        self.run, self.window = run, WHOLE
        _, firsts = np.unique(run.frames["time"], return_index=True)
        self._bounds = [*firsts.tolist(), len(run.frames)]
        self._stack = stack
        self._open: dict[int, Dataset] = {}

    def dataset(self, file: int) -> Dataset:
        if file not in self._open:
            self._stack.close()
            self._open = {file: self._stack.enter_context(opened(self.run.files[file]))}
        return self._open[file]

    def path(self, frame: int) -> Path:
        return self.run.files[self.copies(frame)[0][0]]

    def copies(self, frame: int) -> list[tuple[int, int]]:
        """The file and the index of each copy of a frame."""
        rows = self.run.frames[self._bounds[frame] : self._bounds[frame + 1]]
        return [(file, index) for _, file, index in rows.tolist()]

    def inner_frames(self, first: int, last: int) -> list[int]:
        """The frames inside a period that are worth checking for a drop.

        A period's total needs only its ends, which also show a reset. So no file is opened for the
        check alone, unless a bucket may have emptied and refilled in between.
        """
        frames, ends = range(first + 1, last), (self.path(first), self.path(last))
        return [at for at in frames if self.run.recipe.lacks_counters or self.path(at) in ends]

    def accumulated_mm(self, frame: int) -> np.ndarray:
        first, *others = self.copies(frame)
        total = self._accumulated(*first, self.window)
        for file, index in others:
            if (np.abs(self._accumulated(file, index, self.window) - total) > SAME_FRAME_MM).any():
                raise self._two_simulations(frame, file)
        return total

    def windowed_mm(self, frame: int) -> np.ndarray:
        """A restart may repeat a frame with its window emptied, which is no second simulation."""
        total = np.zeros(())
        for file, index in self.copies(frame):
            copy = add_up(self.dataset(file), self.run.recipe.windowed, index, self.window)
            if not total.any():
                total = copy
            elif copy.any() and (np.abs(copy - total) > SAME_FRAME_MM).any():
                raise self._two_simulations(frame, file)
        return total

    def _accumulated(self, file: int, index: int, window: Window) -> np.ndarray:
        return accumulated_mm(self.dataset(file), self.run.recipe, index, window)

    def _two_simulations(self, frame: int, file: int) -> VerifyError:
        other = self.path(frame)
        return VerifyError(
            f"the rain at {written(self.run.times[frame])} differs from that in "
            f"{other.parent.name}/{other.name}, which has the same start, domain and grid",
            "If these are two simulations, give each an experiment of its own",
            self.run.files[file],
        )


@contextmanager
def run_files(run: Run) -> Iterator[RunFiles]:
    with ExitStack() as stack:
        yield RunFiles(run, stack)
