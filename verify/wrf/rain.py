"""Which variables make up a file's rain, and adding them up."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from verify.notes import VerifyError
from verify.wrf.netcdf import Dataset, Variable, Window, field, positive, text
from verify.wrf.reading import Reading

_MILLIMETRES = {"", "mm", "millimeter", "millimeters", "millimetres", "kgm-2", "kg/m2", "kg/m^2"}


@dataclass(frozen=True)
class Recipe:
    """The variables to add. Snow, graupel and hail are already inside RAINNC."""

    accumulated: tuple[str, ...]
    """Totals since the simulation began."""
    counters: tuple[str, ...]
    """How often each total was emptied into a bucket."""
    windowed: tuple[str, ...]
    """Totals over the last PREC_ACC_DT minutes, used only where there is no RAINNC."""
    bucket_mm: float
    window_s: int
    lacks_convection: bool
    """The run had a cumulus scheme, and the file lacks its rain."""

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.windowed, *self.accumulated, *self.counters)

    @property
    def lacks_counters(self) -> bool:
        buckets = {f"I_{name}" for name in self.accumulated if name != "RAINSH"}
        return self.bucket_mm > 0 and not buckets <= set(self.counters)

    @property
    def completeness(self) -> tuple[bool, bool, int]:
        return not self.lacks_convection, not self.windowed, len(self.names)


_shared_recipe = cache(Recipe)  # A campaign's thousands of files have a few recipes between them.


def find_recipe(dataset: Dataset, reading: Reading, path: Path) -> Recipe | None:
    """How to get this file's rain, or None if it has none."""

    def present(*names: str) -> tuple[str, ...]:
        return tuple(name for name in names if name in dataset.variables)

    accumulated = present("RAINNC", "RAINC") if present("RAINNC") else ()
    windowed = () if accumulated else present("PREC_ACC_NC", "PREC_ACC_C")
    if not accumulated and "PREC_ACC_NC" not in windowed:
        return None
    bucket_mm = reading.bucket_mm or positive(dataset, "BUCKET_MM")
    # WRF may write idle counters to wrfout and not to the auxiliary files that go with it.
    no_bucket = not bucket_mm and text(dataset, "BUCKET_MM")
    recipe = _shared_recipe(
        accumulated=accumulated + (present("RAINSH") if reading.add_rainsh else ()),
        counters=() if no_bucket else present(*(f"I_{name}" for name in accumulated)),
        windowed=windowed,
        bucket_mm=bucket_mm,
        window_s=round(60 * positive(dataset, "PREC_ACC_DT")) if windowed else 0,
        lacks_convection=len(accumulated + windowed) == 1 and positive(dataset, "CU_PHYSICS") > 0,
    )
    _check_variables([dataset.variables[name] for name in recipe.names], path)
    return recipe


def accumulated_mm(dataset: Dataset, recipe: Recipe, frame: int, window: Window) -> np.ndarray:
    """The rain since the simulation began."""
    total = add_up(dataset, recipe.accumulated, frame, window)
    if not recipe.counters:
        return total
    buckets = add_up(dataset, recipe.counters, frame, window)
    if not recipe.bucket_mm and (buckets > 0).any():
        cause = "the bucket counters I_RAINC and I_RAINNC are in use, but BUCKET_MM is not given"
        raise VerifyError(cause, "Set bucket_mm to the namelist's value", dataset.filepath())
    return total + recipe.bucket_mm * buckets


def add_up(dataset: Dataset, names: tuple[str, ...], frame: int, window: Window) -> np.ndarray:
    """The sum of some variables, in float64."""
    total, *others = (field(dataset.variables[name], frame, window) for name in names)
    for other in others:
        total += other
    return total


def _check_variables(variables: list[Variable], path: Path) -> None:
    remedy = "Use the file as WRF wrote it"
    for variable in variables:
        if variable.ndim not in (2, 3) or variable.dimensions != variables[0].dimensions:
            dimensions = ", ".join(variable.dimensions)
            cause = f"{variable.name} has the dimensions ({dimensions}), not (time, y, x)"
            raise VerifyError(cause, remedy, path)
        units = text(variable, "units")
        if variable.name[:2] != "I_" and units.lower().replace(" ", "") not in _MILLIMETRES:
            raise VerifyError(f"{variable.name} is in '{units}', not in mm", remedy, path)
