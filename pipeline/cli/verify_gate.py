"""What `tamia verify` does before and after the stages."""

import glob
import json
import re
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline.cli.progress import TerminalObserver, exit_status
from pipeline.cli.terminal import show, show_table, tell
from pipeline.workflow.config.run_settings import ExperimentSettings
from pipeline.workflow.config.study import Config
from pipeline.workflow.job import NEW_CASES
from pipeline.workflow.results import Results
from tamia_messages import InputError, Notice, notice
from verify import ScoreChoice

_SUMMARY = "verify/summary.json"
_HEADINGS = {
    "experiment": notice("experiment"),
    "rank": notice("rank"),
    "n_cases": notice("cases"),
    "n_periods": notice("periods"),
    "rmse_mm": notice("RMSE"),
    "rmse_low_mm": notice("95 % from"),
    "rmse_high_mm": notice("to"),
    "bias_mm": notice("bias"),
    "mae_mm": notice("MAE"),
    "correlation": notice("corr."),
    "dry_rmse_mm": notice("no rain"),
    "gauge_rmse_mm": notice("at gauges"),
    "leave_one_out_rmse_mm": notice("field's own"),
    "crps_mm": notice("CRPS"),
}
_COMPARED = {
    "first": notice("first"),
    "second": notice("second"),
    "type": notice("type"),
    "n_cases": notice("cases"),
    "difference": notice("first - second"),
    "low": notice("95 % from"),
    "high": notice("to"),
}
_VERDICTS = {
    "different": notice("different"),
    "not_different": notice("not different"),
    "too_few_cases": notice("too few cases"),
}


@dataclass(frozen=True)
class Requirement:
    """A bound on one score, which every experiment must keep."""

    choice: ScoreChoice
    is_upper: bool
    limit: float

    @classmethod
    def parse(cls, text: str, config: Config) -> "Requirement":
        found = re.fullmatch(r"(.+?)([<>])=\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*", text)
        if not found:
            remedy = notice('Write, in quotes, "mae_mm<=2" or "csi:10mm>=0.3"')
            raise InputError(
                notice("'{text}' is not SCORE<=VALUE or SCORE>=VALUE", text=text), remedy
            )
        choice = ScoreChoice.parse(found[1])
        choice.check(config.verify.thresholds_mm)
        return cls(choice, found[2] == "<", float(found[3]))

    def __str__(self) -> str:
        return f"{self.choice}{'<=' if self.is_upper else '>='}{self.limit:g}"

    def faults(self, results: Results, experiments: list[str]) -> Iterator[Notice]:
        """A score that is blank fails, so that a broken job never passes."""
        if not experiments:
            return
        table = results.table("verify/intervals.csv")
        values = table[self.choice.rows_of(table)].set_index("experiment")["value"].dropna()
        for name in experiments:
            if name not in values:
                yield notice("{experiment} has no {score}", experiment=name, score=self.choice)
            elif values[name] > self.limit if self.is_upper else values[name] < self.limit:
                yield notice(
                    "{experiment} has {value:g}, and the gate is {requirement}",
                    experiment=name,
                    value=values[name],
                    requirement=self,
                )


class LoggingObserver(TerminalObserver):
    """Without a terminal there is no bar, so a line says how many cases are worked on."""

    def track(
        self, outcomes: Iterator[Any], label: str | Notice, total: int | None
    ) -> Iterator[Any]:
        if label == NEW_CASES and not sys.stderr.isatty():
            tell(Notice("{label}: {total}", {"label": label, "total": str(total)}))
        return super().track(outcomes, label, total)


def with_experiments(config: Config, added: list[str]) -> Config:
    """The configuration with an experiment for each NAME=FILES."""
    files: dict[str, list[str]] = defaultdict(list)
    for text in added:
        name, _, pattern = (part.strip() for part in text.partition("="))
        if not name or not pattern:
            remedy = notice('Write, for example, --experiment "era5=wrf/era5/**/wrfout_d02_*"')
            raise InputError(notice("'{text}' is not NAME=FILES", text=text), remedy)
        if name in config.wrf:
            raise InputError(
                notice("the configuration already has [wrf.{name}]", name=name),
                notice("Choose another name"),
            )
        files[name].append(_from_here(pattern, config.folder))
    experiments = {name: ExperimentSettings(files=patterns) for name, patterns in files.items()}
    for name, settings in experiments.items():
        if not settings.input_files(config.folder):
            cause = notice("no file matches the pattern given for the experiment {name}", name=name)
            raise InputError(cause, notice("Give a quoted glob that starts at the current folder"))
    if not (config.wrf or experiments or config.analysis):
        remedy = notice(
            "Add a [wrf.NAME] table to the configuration, or give --experiment NAME=FILES"
        )
        raise InputError(notice("there is no experiment to verify"), remedy)
    return config.model_copy(update={"wrf": config.wrf | experiments})


def _from_here(pattern: str, folder: Path) -> str:
    """A pattern typed in the current folder, as the configuration would hold it."""
    here = Path.cwd()
    base = here.relative_to(folder) if here.is_relative_to(folder) else here
    return (glob.escape(str(base)) / Path(pattern).expanduser()).as_posix()


def conclude(
    results: Results,
    *,
    max_rmse: float | None,
    as_json: bool,
    requirements: Sequence[Requirement] = (),
) -> int:
    """Print the summary, and give the exit status."""
    summary = json.loads(results.path(_SUMMARY).read_bytes())
    has_gate = max_rmse is not None or bool(requirements)
    faults = list(_gate_faults(results, summary, max_rmse, requirements)) if has_gate else []
    if as_json:
        gate: dict[str, Any] = {"max_rmse_mm": max_rmse, "passed": not faults}
        gate |= {"requirements": list(map(str, requirements))} if requirements else {}
        show(json.dumps({**summary, "gate": gate if has_gate else None}, indent=1))
    elif summary["experiments"]:
        _show_ranking(results, summary)
        show()
        show(notice("Results: {folder}", folder=results.folder / "verify"))
    verified = {row["experiment"] for row in summary["experiments"]} - {*summary["not_verified"]}
    if not verified and not faults:
        remedy = summary["why_none"] or notice("See the warnings above")
        raise InputError(notice("nothing was verified"), remedy)
    for fault in faults:
        tell(notice("gate failed: {fault}", fault=fault))
    return 1 if faults else exit_status(results)


def _gate_faults(
    results: Results,
    summary: dict[str, Any],
    max_rmse: float | None,
    requirements: Sequence[Requirement],
) -> Iterator[Notice]:
    for name in summary["not_verified"]:
        said = notice("nothing was verified for {name}", name=name)
        yield (
            notice("{said}. {why}", said=said, why=summary["why_none"])
            if summary["why_none"]
            else said
        )
    for row in summary["experiments"] if max_rmse is not None else []:
        if row["rmse_mm"] is None:
            yield notice("{experiment} has no RMSE over cells", experiment=row["experiment"])
        elif not row["rmse_mm"] <= max_rmse:
            yield notice(
                "the RMSE of {experiment} is {rmse:g} mm, and the limit is {limit:g}",
                experiment=row["experiment"],
                rmse=row["rmse_mm"],
                limit=max_rmse,
            )
    for requirement in requirements:
        yield from requirement.faults(
            results, [row["experiment"] for row in summary["experiments"]]
        )


def _show_ranking(results: Results, summary: dict[str, Any]) -> None:
    experiments, facts = summary["experiments"], summary["field"]
    show(notice("Scores in mm per {hours} h, best first:", hours=facts["period_hours"]))
    show()
    columns = [name for name in _HEADINGS if name in experiments[0]]
    show_table(
        [_HEADINGS[name] for name in columns],
        ([_cell(row[n]) for n in columns] for row in experiments),
    )
    _show_comparisons(results, experiments[0]["experiment"], ScoreChoice.parse(facts["rank_by"]))
    show()
    for message in results.messages("verify"):
        if message.level == "finding":
            show(message.said)


def _show_comparisons(results: Results, best: str, rank_by: ScoreChoice) -> None:
    """The best experiment against each other one, over all cases and by type of storm."""
    card = results.table("verify/scorecard.csv")
    card = card[rank_by.rows_of(card) & ((card["first"] == best) | (card["second"] == best))]
    rows = [
        [*(_cell(row[name]) for name in _COMPARED), _VERDICTS[row["verdict"]]]
        for row in card.to_dict("records")
    ]
    if rows:
        show()
        show(
            notice(
                "{score} on the periods and cells that two experiments share, by type of storm:",
                score=rank_by.score.label,
            )
        )
        show()
        show_table([*_COMPARED.values(), notice("verdict")], rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "-" if value != value else Notice("{value:.2f}", {"value": value})
    return "-" if value is None else value
