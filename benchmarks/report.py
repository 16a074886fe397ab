"""`python -m benchmarks.report CONFIG` times a study's report, and the opening of a case's page."""

import os
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import tamia
from tests.report.browser import Tab, chromium

_OPENINGS = 5


def main(config: Path) -> None:
    with tempfile.TemporaryDirectory() as out:
        tamia("run", config, "--out", out, "--no-report")
        before = _children_cpu_s()
        seconds, _ = tamia("run", config, "--out", out)
        report = Path(out) / "report"
        megabytes = sum(path.stat().st_size for path in report.rglob("*.*")) / 1e6
        print(f"Report: {_children_cpu_s() - before:.1f} s of CPU, {seconds:.1f} s by the clock")
        print(f"Pages: {len(list(report.glob('*.html')))}, in a folder of {megabytes:.0f} MB")
        for page in sorted(report.glob("case-*.html"))[:1]:
            openings = [_opening_s(page) for _ in range(_OPENINGS)]
            cpu, clock = map(statistics.median, zip(*openings, strict=True))
            print(f"{page.name}: {cpu:.2f} s of CPU, {clock:.2f} s by the clock")


def _children_cpu_s() -> float:
    return os.times().children_user + os.times().children_system


def _opening_s(path: Path) -> tuple[float, float]:
    """Until every map and chart is drawn, in a new browser: the tab's CPU time, and the clock's."""
    with chromium() as browser:
        tab = Tab(browser, path.parent)
        session = tab.page.context.new_cdp_session(tab.page)
        session.send("Performance.enable")
        drawn_ms = tab.open(path.name).evaluate("Number(document.body.dataset.drawnMs)")
        metrics = {m["name"]: m["value"] for m in session.send("Performance.getMetrics")["metrics"]}
    return metrics["ProcessTime"], drawn_ms / 1000


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
