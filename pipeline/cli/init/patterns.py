"""Few and short globs that match some files and no others."""

import glob
import re
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from pathlib import Path, PurePosixPath

from pipeline.config.section import find_files

_ONE_RUN = re.compile(
    r".*((19|20)\d\d[-_.]?\d\d|\d\d[-_.](19|20)\d\d).*|(19|20)?\d\d|d0\d|(wrf)?out(put)?s?|salidas?"
    r"|(run|case|caso|event|evento|storm|tormenta|corrida)s?[-_]?\d*",
    re.IGNORECASE,
)


def globs_for(paths: Sequence[Path], folder: Path, harmless: Collection[Path] = ()) -> list[str]:
    """Relative to `folder`. A glob may also match the `harmless` files."""
    matched = cache(lambda pattern: frozenset(find_files(folder, pattern)))
    allowed, covered, patterns = {*paths, *harmless}, set[Path](), []
    for path in paths:
        if path not in covered:
            relative = PurePosixPath(path.relative_to(folder).as_posix())
            fitting = [p for p in _candidates(relative) if path in matched(p) <= allowed]
            best = max(fitting, key=lambda pattern: len(matched(pattern).difference(harmless)))
            patterns.append(best)
            covered |= matched(best)
    return [p for p in patterns if not any(matched(p) < matched(other) for other in patterns)]


def _candidates(path: PurePosixPath) -> Iterator[str]:
    """The narrowest first, since a wider glob is taken only where it matches more."""
    yield str(path)
    stem = re.match(r"[A-Za-z]*(_d\d\d_)?", path.name)
    names = [f"*{glob.escape(path.suffix)}"] if path.suffix else []
    names += [f"{stem[0] if stem else ''}*", "*"]
    parents = [glob.escape(part) for part in path.parent.parts]
    yield from ("/".join([*parents, name]) for name in names)
    any_run = ["*" if _ONE_RUN.fullmatch(part) else part for part in parents]
    yield from ("/".join([*any_run, name]) for name in names)
    for depth in reversed(range(len(parents))):
        yield from ("/".join([*parents[:depth], "**", name]) for name in names)


def experiments(paths: Sequence[Path], folder: Path) -> dict[str, list[Path]]:
    """WRF files by experiment: the names of their folders, but for those that name one run."""
    set_ups = [
        tuple(
            part for part in path.parent.relative_to(folder).parts if not _ONE_RUN.fullmatch(part)
        )
        for path in paths
    ]
    shared = set.intersection(*map(set, set_ups)) if set_ups else set()
    grouped: dict[str, list[Path]] = {}
    for path, parts in zip(paths, set_ups, strict=True):
        own = [part for part in parts if part not in shared] or parts[-1:]
        grouped.setdefault("_".join(own) or "wrf", []).append(path)
    return grouped
