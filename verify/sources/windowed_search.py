"""From the layers of many GRIB or CF files to runs: their variable, members and starts."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from tamia_messages import notice, some_of, warning
from verify.errors import VerifyError
from verify.sources.layers import FieldReader, Layer, Opener
from verify.sources.members import labels_by_contrast
from verify.sources.native_grid import NativeGrid
from verify.sources.open_windows import settle_windows
from verify.sources.protocol import Mapper, RainOptions, Remark, Scan, or_error, run_id, written
from verify.sources.tiling import UNKNOWN
from verify.sources.windowed_runs import WindowedRun

_SURFACES = ("terrain", "land")
_LONE_WINDOW_S = 3600
Lister = Callable[[Path, RainOptions], tuple[list[Layer], list[Remark]]]


def find_windowed_runs(
    format_name: str,
    lister: Lister,
    opener: Opener,
    paths: Iterable[Path],
    options: RainOptions,
    mapper: Mapper,
) -> Scan:
    """Group files into runs by what they hold. One bad file or run never stops the rest."""
    search = _Search(format_name, FieldReader(opener, tuple(paths)), options)
    by_grid = search.list_layers(lister, mapper)
    with search.reader:
        for layers in by_grid.values():
            try:
                search.add_grid(layers)
            except VerifyError as error:
                search.remarks.append(error)
    if not search.runs and not any(getattr(each, "is_warning", True) for each in search.remarks):
        search.remarks += map(_no_rain, search.files[:1])
    remarks = dict.fromkeys(search.remarks)
    return Scan(list(search.runs), [(None, remark) for remark in remarks])


class _Search:
    def __init__(self, format_name: str, reader: FieldReader, options: RainOptions) -> None:
        self.format_name, self.reader, self.options = format_name, reader, options
        self.files = reader.files
        self.runs: list[WindowedRun] = []
        self.remarks: list[Remark] = []
        self.names: Counter[str] = Counter()

    def list_layers(self, lister: Lister, mapper: Mapper) -> dict[NativeGrid, list[Layer]]:
        by_grid, grids, rainless = defaultdict(list), dict[bytes, NativeGrid](), []
        listed = mapper(partial(or_error, lister, self.options), self.files)
        for (number, path), found in zip(enumerate(self.files), listed, strict=True):
            if isinstance(found, VerifyError):
                self.remarks.append(found)
                continue
            layers, remarks = found
            self.remarks += remarks
            for layer in layers:
                layer.fields["file"] = number
                grid = grids.setdefault(layer.grid.likeness, layer.grid)
                by_grid[grid].append(layer if grid is layer.grid else replace(layer, grid=grid))
            if not layers:
                rainless.append(path)
        has_rain = any(each.role not in _SURFACES for group in by_grid.values() for each in group)
        if has_rain and rainless:
            names = some_of([path.name for path in rainless], most=3)
            self.remarks.append(notice("Files that hold no rain: {files}.", files=names))
        elif not has_rain:
            refused = {each.path for each in self.remarks if isinstance(each, VerifyError)}
            self.remarks += [_no_rain(path) for path in self.files if path not in refused]
        return by_grid

    def add_grid(self, layers: list[Layer]) -> None:
        surfaces = tuple({each.role: each for each in layers if each.role in _SURFACES}.values())
        if not (rain := [each for each in layers if each.role not in _SURFACES]):
            return
        parts = []
        for variable in self._variables(rain):
            own = [each for each in rain if each.variable == variable]
            merged = self._by_member(own)
            settled, said = settle_windows(merged, self.options, self.reader)
            self.remarks += said
            parts.append(_merged(settled))
        for member in sorted(parts[0], key=_in_order):
            if all(member in part for part in parts):
                self._add_member([part[member] for part in parts], surfaces)

    def _variables(self, layers: list[Layer]) -> list[str]:
        """The best total or else its two parts. A part is never added to its whole."""
        if self.options.variable:
            chosen = [name.strip() for name in self.options.variable.split("+")]
        else:
            chosen = _best_variables(layers)
        used = {each.fields["file"][0] for each in layers if each.variable in chosen}
        if not chosen or not set(chosen) <= {each.variable for each in layers}:
            cause = notice(
                "the files hold only a part of the rain: {variables}",
                variables=some_of(sorted({each.variable for each in layers})),
            )
            remedy = notice("Add the total or the other parts, or set variable to use this alone")
            raise VerifyError(cause, remedy, self.files[layers[0].fields["file"][0]])
        # A forecast's first file has no total yet, which is no loss.
        others = [each for each in layers if (each.fields["end"] != each.fields["start"]).any()]
        others = [each for each in others or layers if each.fields["file"][0] not in used]
        if others := [each for each in others if each.role == "total"]:
            left_out = warning(
                "The rain is read from {variable}, so files that have only {other} are left out, "
                "such as {file}. The setting variable chooses.",
                variable=" + ".join(chosen),
                other=others[0].variable,
                file=self.files[others[0].fields["file"][0]].name,
            )
            self.remarks.append(left_out)
        return chosen

    def _by_member(self, layers: list[Layer]) -> list[Layer]:
        """Files that hold the same windows with other values are members, if their paths say so."""
        merged = _merged(layers)
        if None in merged and len(merged) > 1:  # A control run is often left without a number.
            name = "control" if "0" in merged else "0"
            said = notice("The rain that has no member's number is member {name}.", name=name)
            self.remarks.append(said)
            return [replace(each, member=each.member or name) for each in merged.values()]
        if None not in merged or self.options.analysis or self.options.members:
            return list(merged.values())
        clashes = _clashes(merged[None].fields)
        tried = [clashes[at] for at in {0, len(clashes) // 2, len(clashes) - 1}] if clashes else []
        if not any(self._differ(merged[None], fields) for fields in tried):
            return list(merged.values())
        rivals = {tuple(np.unique(fields["file"])) for fields in clashes}
        paths = [self.files[each.fields["file"][0]] for each in layers]
        labels = labels_by_contrast(([self.files[at] for at in group] for group in rivals), paths)
        if not labels:
            return list(merged.values())
        named = _merged(
            replace(each, member=each.member or labels[path])
            for each, path in zip(layers, paths, strict=True)
        )
        firsts = Counter(int(each.fields["end"].min()) for each in named.values())
        if (layers[0].fields["start"] == UNKNOWN).all() and max(firsts.values()) == 1:
            # Forecasts that overlap, and whose starts were lost. The mark keeps them apart.
            return [replace(each, member=f"\0{name}") for name, each in named.items()]
        ensemble = notice(
            "Files hold the same windows with other values, so they are read as the members of an "
            "ensemble: {members}. If they are set-ups to compare, give each its own experiment.",
            members=some_of(sorted(filter(None, named))),
        )
        self.remarks.append(ensemble)
        return list(named.values())

    def _differ(self, layer: Layer, fields: np.ndarray) -> bool:
        first = self.reader.values(layer, fields[0])
        apart = 1e-3 * np.fmax.reduce(first, axis=None)
        return any((abs(self.reader.values(layer, f) - first) > apart).any() for f in fields[1:])

    def _add_member(self, parts: list[Layer], surfaces: tuple[Layer, ...]) -> None:
        fields = parts[0].fields
        if self.options.analysis or parts[0].is_series or _are_lone_windows(fields):
            self._add_run(parts, surfaces, UNKNOWN, is_series=True)
            return
        by_start = [dict(_split(part.fields, "start")) for part in parts]
        for start in by_start[0]:
            if all(start in each for each in by_start):
                own = [replace(p, fields=f[start]) for p, f in zip(parts, by_start, strict=True)]
                self._add_run(own, surfaces, start, is_series=False)

    def _add_run(
        self, parts: list[Layer], surfaces: tuple[Layer, ...], start_s: int, *, is_series: bool
    ) -> None:
        windows = _shared_windows(parts)
        if not len(windows):
            empty = warning(
                "{file} has rain only at the start of its run, and a period needs a later time.",
                file=self.files[parts[0].fields["file"][0]].name,
            )
            self.remarks.append(empty)
            return
        inferred = start_s == UNKNOWN
        start = np.datetime64(int(windows[windows != UNKNOWN].min()) if inferred else start_s, "s")
        member = None if (parts[0].member or "\0").startswith("\0") else parts[0].member
        name = run_id(start, None, member)
        self.names[name] += 1
        name += f"-{self.names[name]}" if self.names[name] > 1 else ""
        if inferred and not is_series:
            said = notice(
                "Run {run} states no start, so its first time is taken: {start}.",
                run=name,
                start=written(start),
            )
            self.remarks.append(said)
        files, layers = _own_files([*parts, *surfaces], self.files)
        run = WindowedRun(
            id=name,
            format=self.format_name,
            member=member,
            start=start,
            start_inferred=inferred,
            is_series=is_series,
            files=files,
            parts=layers[: len(parts)],
            windows=windows,
            surfaces=layers[len(parts) :],
            opener=self.reader.opener,
            reading=self.options,
        )
        self.runs.append(run)


def _no_rain(path: Path) -> VerifyError:
    remedy = notice("Use the files that hold the precipitation, or name it with variable")
    return VerifyError(notice("no rain was recognised in this file"), remedy, path)


def _best_variables(layers: list[Layer]) -> list[str]:
    def best(role: str) -> Layer | None:
        found = (each for each in layers if each.role == role)
        return min(found, key=lambda each: (each.kind != "amount", each.rank), default=None)

    total, parts = best("total"), [best("large-scale"), best("convective")]
    is_exact = [each is not None and each.kind != "instant rate" for each in (total, *parts)]
    if total and (is_exact[0] or not all(is_exact[1:])):
        return [total.variable]
    return [each.variable for each in parts if each] if all(parts) else []


def _merged(layers: Iterable[Layer]) -> dict[str | None, Layer]:
    """One layer for each member, with its fields in order of time."""
    groups = defaultdict(list)
    for layer in layers:
        groups[layer.member].append(layer)
    merged = {}
    for member, group in groups.items():
        fields = np.concatenate([each.fields for each in group])
        order = np.lexsort((fields["start"], fields["begin"], fields["end"]))
        if len(fields):
            merged[member] = replace(group[0], fields=fields[order])
    return merged


def _clashes(fields: np.ndarray) -> list[np.ndarray]:
    """The groups of fields, in several files, that have the same start and window."""
    times = fields[["start", "begin", "end"]]
    edges = np.flatnonzero(np.r_[True, times[1:] != times[:-1], True])
    repeated = np.flatnonzero(np.diff(edges) > 1)
    groups = (fields[edges[at] : edges[at + 1]] for at in repeated)
    return [each for each in groups if np.ptp(each["file"]) and each["begin"][0] != each["end"][0]]


def _split(fields: np.ndarray, name: str) -> Iterator[tuple[int, np.ndarray]]:
    fields = fields[np.argsort(fields[name], kind="stable")]
    values, firsts = np.unique(fields[name], return_index=True)
    return zip(values.tolist(), np.split(fields, firsts[1:]), strict=True)


def _are_lone_windows(fields: np.ndarray) -> bool:
    """Whether each field is dated by its own window, as an analysis is and a forecast is not."""
    if (fields["end"] <= fields["start"]).all():
        return bool((fields["begin"] < fields["end"]).any())
    is_short = (fields["end"] - fields["begin"] <= _LONE_WINDOW_S).all()
    is_own = (fields["begin"] == fields["start"]).all()
    return bool(is_short and is_own and np.ptp(fields["start"]))


def _shared_windows(parts: list[Layer]) -> np.ndarray:
    each = [np.unique(np.column_stack([p.fields["begin"], p.fields["end"]]), axis=0) for p in parts]
    windows, counts = np.unique(np.concatenate(each), axis=0, return_counts=True)
    return windows[(counts == len(parts)) & (windows[:, 0] < windows[:, 1])]


def _own_files(
    layers: list[Layer], files: tuple[Path, ...]
) -> tuple[tuple[Path, ...], tuple[Layer, ...]]:
    """The files that these layers use, and the layers with their files numbered anew."""
    used = list(dict.fromkeys(np.concatenate([each.fields["file"] for each in layers]).tolist()))
    numbers = np.zeros(len(files), np.int32)
    numbers[used] = range(len(used))
    own = tuple(replace(each, fields=each.fields.copy()) for each in layers)
    for layer in own:
        layer.fields["file"] = numbers[layer.fields["file"]]
    return tuple(files[at] for at in used), own


def _in_order(member: str | None) -> tuple[int, str]:
    return (len(member), member) if member and member.isdigit() else (0, member or "")
