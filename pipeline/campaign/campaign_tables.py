"""A campaign's tables, pooled from the stored sums of its cases."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import verify
from pipeline.campaign.case_files import CaseSums
from pipeline.campaign.case_scoring import sums_of_fields
from pipeline.campaign.cases import Case, Times, first_claims, length_of
from pipeline.campaign.verification import Verification

FieldReader = Callable[[str, str, Times], xr.Dataset]
"""Gives the fields of an experiment and a case, in the periods with these ends."""

_OVER_CELLS = ["rmse_mm", "bias_mm", "mae_mm", "correlation", "model_mean_mm", "observed_mean_mm"]
_AT_GAUGES = ["n_pairs", "gauge_rmse_mm", "gauge_bias_mm", "leave_one_out_rmse_mm"]
FIRST_SCORES = [*_OVER_CELLS, "dry_rmse_mm", "n_cells", *_AT_GAUGES]
"""Scripts may read these by position, so any other score comes after a table's own columns."""
_COUNTS = ["hits", "misses", "false_alarms", "correct_negatives"]
_BY_THRESHOLD = [
    "experiment",
    "threshold_mm",
    *_COUNTS,
    "pod",
    "far",
    "csi",
    "ets",
    "frequency_bias",
]
_BY_SCALE = ["experiment", "threshold_mm", "scale_km", "fss", "useful_fss"]
_SAL = ["structure", "amplitude", "location", "structure_other_rule", "sign_depends_on_rule"]
_SAL += ["n_model_objects", "n_observed_objects"]


@dataclass(frozen=True)
class Experiment:
    """The sums of an experiment's cases, joined, and labelled by `case` and `type`."""

    cases: list[tuple[Case, CaseSums]]
    periods: xr.Dataset
    """Of every run and period. `pooled` marks one forecast of each time."""
    once: xr.Dataset
    """Those that are pooled."""

    @classmethod
    def of(cls, cases: list[tuple[Case, CaseSums]], verification: Verification) -> "Experiment":
        periods = verify.joined([_labelled(sums.periods, case) for case, sums in cases])
        starts = periods["run_start_utc"].values.astype("M8[s]").astype(np.int64)
        order = np.argsort(-starts if verification.latest_first else starts, kind="stable")
        order = order[periods["shown"].values[order]]
        pooled = np.zeros(len(starts), bool)
        pooled[order] = first_claims(periods["time"].values[order], length_of(verification.periods))
        periods = periods.assign_coords(pooled=("time", pooled))
        return cls(cases, periods, periods.isel(time=pooled))

    @property
    def shown(self) -> xr.Dataset:
        return self.periods.isel(time=self.periods["shown"].values)

    @property
    def n_members(self) -> int:
        return len(self.cases[0][0].members) or 1

    def joined(self, name: str, *, once: bool = True) -> xr.Dataset | None:
        """The cases' sums of "members", "zones" or "totals", by default of the pooled periods."""
        parts = [
            _labelled(own, case)
            for case, sums in self.cases
            if (own := getattr(sums, name)) is not None
        ]
        if not parts:
            return None
        sums = verify.joined(parts)
        own, pooled = (
            pd.MultiIndex.from_arrays([each["case"].values, each["time"].values])
            for each in (sums, self.once)
        )
        return sums.isel(time=own.isin(pooled)) if once else sums


def _labelled(sums: xr.Dataset, case: Case) -> xr.Dataset:
    labels = {"case": case.name, "type": case.storm_type}
    return sums.assign_coords(
        {n: ("time", np.full(sums.sizes["time"], v, object)) for n, v in labels.items()}
    )


def rank(
    experiments: Mapping[str, Experiment],
    verification: Verification,
    judging: verify.Judging,
    read: FieldReader,
) -> verify.Ranking:
    def sum_shared(first: str, second: str, ends: Times) -> tuple[xr.Dataset, xr.Dataset]:
        cases = pd.DataFrame(
            {name: experiments[name].once["case"].sel(time=ends).values for name in (first, second)}
        )
        parts = []
        for names, rows in cases.groupby([first, second]).indices.items():
            a, b = (
                read(name, case, ends[rows])
                for name, case in zip((first, second), names, strict=True)
            )
            shared = {
                seen: a[seen].where(a[model].notnull() & b[model].notnull())
                for seen, model in (("observed", "model"), ("gauge", "gauge_model"))
                if seen in a
            }
            parts.append([sums_of_fields(fields.assign(shared), verification) for fields in (a, b)])
        one, other = map(verify.joined, zip(*parts, strict=True))
        return one, other

    return verify.rank_sums(
        {name: each.once for name, each in experiments.items()}, sum_shared, judging
    )


def tables_of(
    experiments: Mapping[str, Experiment],
    own: Mapping[str, dict[str, pd.DataFrame]],
    ranking: verify.Ranking,
) -> dict[str, pd.DataFrame]:
    """Each table by its file's name, from each experiment's `own_tables`."""
    tables = {
        name: _stacked(
            {experiment: each[name] for experiment, each in own.items() if name in each},
            "experiment",
        )
        for name in dict.fromkeys(name for each in own.values() for name in each)
    }
    return tables | {
        "experiments": _ranked(experiments, ranking),
        "thresholds": _with_interval(in_order(tables["thresholds"], _BY_THRESHOLD), ranking, "csi"),
        "fractions": _with_interval(in_order(tables["fractions"], _BY_SCALE), ranking, "fss"),
        "intervals": ranking.intervals,
        "scorecard": ranking.scorecard,
        "comparisons": _comparisons(ranking.scorecard),
    }


def in_order(table: pd.DataFrame, first: Sequence[str]) -> pd.DataFrame:
    return table[
        [*(name for name in first if name in table), *(name for name in table if name not in first)]
    ]


def _stacked(tables: Mapping[Any, pd.DataFrame], label: str) -> pd.DataFrame:
    return pd.concat(tables, names=[label]).reset_index(label).reset_index(drop=True)


def own_tables(
    verification: Verification, timezone: str, experiment: Experiment
) -> dict[str, pd.DataFrame]:
    return dict(_own_tables(experiment, verification, timezone))


def _own_tables(
    experiment: Experiment, verification: Verification, timezone: str
) -> Iterator[tuple[str, pd.DataFrame]]:
    once, cell_km = experiment.once, verification.cell_km
    yield "scores", _by_period(experiment.shown)
    yield "cases", _by_case(experiment, verification)
    yield "breakdown", _breakdown(experiment, timezone)
    yield from zip(("thresholds", "fractions"), _by_level(once, None, cell_km), strict=True)
    yield "totals", _storm_totals(experiment)
    yield "sal", _sal(experiment, verification.scoring.sal_rule)
    if (members := experiment.joined("members")) is not None:
        yield "members", _scores(members, "member")
        yield from zip(
            ("member_thresholds", "member_fractions"),
            _by_level(members, "member", cell_km),
            strict=True,
        )
        yield from verify.ensemble_diagrams(verify.pool_sums(once)).items()


def _scores(sums: xr.Dataset, by: str) -> pd.DataFrame:
    """The scores that have one value, with a row for each group of periods."""
    scores = verify.pool_scores(sums, by)
    table = pd.DataFrame(
        {name: each.values for name, each in scores.variables.items() if each.dims == (by,)}
    )
    return in_order(table, [by, "n_periods", *FIRST_SCORES])


def _by_period(shown: xr.Dataset) -> pd.DataFrame:
    table = _scores(shown.assign_coords(row=("time", np.arange(shown.sizes["time"]))), "row")
    labels = {name: shown[name].values for name in ("case", "run", "lead_hours", "pooled")}
    table = table.drop(columns=["row", "n_periods"]).assign(
        period_end_utc=shown["time"].values, **labels
    )
    return in_order(table, ["case", "period_end_utc", *FIRST_SCORES, "run", "lead_hours", "pooled"])


def _by_case(experiment: Experiment, verification: Verification) -> pd.DataFrame:
    rows = []
    for case, sums in experiment.cases:
        shown = sums.periods["shown"].values
        ends, runs = (sums.periods[name].values[shown] for name in ("time", "run"))
        rows.append(
            {
                "case": case.name,
                "storm": case.storm_type and case.name,
                "type": case.storm_type,
                "start_utc": ends.min() - length_of(verification.periods),
                "end_utc": ends.max(),
                "runs": " ".join(sorted(set(runs))),
                **sums.peak,
            }
        )
    return pd.DataFrame(rows).merge(_scores(experiment.shown, "case"), on="case")


def _breakdown(experiment: Experiment, local_timezone: str) -> pd.DataFrame:
    """Scores by storm type, zone, and the local hour and lead time at which a period ends."""
    once, periods = experiment.once, experiment.periods
    local = once.indexes["time"].tz_localize("UTC").tz_convert(local_timezone)
    groups = {
        "type": once,
        "zone": experiment.joined("zones"),
        "local_hour": once.assign_coords(local_hour=("time", local.hour.to_numpy())),
        # Overlapping forecasts are what tells lead times apart, so all of them count here.
        "lead_hours": periods.assign_coords(
            lead_hours=("time", periods["lead_hours"].values.round(2))
        ),
    }
    tables = {}
    for by, sums in groups.items():
        if sums is not None and sums[by].notnull().any():
            table = _scores(sums, by).rename(columns={by: "group"})
            tables[by] = table.assign(
                group=[n if isinstance(n, str) else f"{n:g}" for n in table["group"]]
            )
    return _stacked(tables, "by") if tables else pd.DataFrame(columns=["by", "group"])


def _by_level(
    sums: xr.Dataset, by: str | None, cell_km: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scores by threshold, with their counts, and those by threshold and scale."""
    scores = verify.pool_scores(sums, by).assign(verify.pool_sums(sums[_COUNTS], by))
    by_threshold, by_scale = (
        scores[[name for name in scores if scores[name].dims[-1:] == (last,)]]
        .to_dataframe()
        .reset_index()
        for last in ("threshold_mm", "width")
    )
    widths = by_scale.pop("width")
    return by_threshold, by_scale.assign(scale_km=widths * cell_km, scale_cells=widths)


def _storm_totals(experiment: Experiment) -> pd.DataFrame:
    totals = experiment.joined("totals", once=False)
    assert totals is not None
    together = totals.assign_coords(case=("time", np.full(totals.sizes["time"], "all", object)))
    return pd.concat([_scores(each, "case") for each in (totals, together)]).drop(
        columns="n_periods"
    )


def _sal(experiment: Experiment, rule: str) -> pd.DataFrame:
    parts = [("period", experiment.shown), ("total", experiment.joined("totals", once=False))]
    parts.append(("period", experiment.joined("members", once=False)))
    tables = [
        pd.DataFrame(
            {
                "member": sums["member"].values if "member" in sums.coords else None,
                "case": sums["case"].values,
                "of": of,
                "period_end_utc": sums["time"].values,
                **{name: sums[f"period_{name}"].values for name in _SAL},
                "rule": rule,
            }
        )
        for of, sums in parts
        if sums is not None
    ]
    return pd.concat(tables).dropna(subset="amplitude")


def _ranked(experiments: Mapping[str, Experiment], ranking: verify.Ranking) -> pd.DataFrame:
    counts = {
        name: {
            "n_runs": len(set(each.once["run"].values[each.once["n"].values > 0])),
            "n_pairs": int(each.once["n_pairs"].sum()),
            "n_members": each.n_members,
        }
        for name, each in experiments.items()
    }
    rmse = ranking.intervals[ranking.intervals["score"] == "rmse_mm"].set_index("experiment")
    more = pd.DataFrame(counts).T.assign(rmse_low_mm=rmse["low"], rmse_high_mm=rmse["high"])
    first = ["rank", "experiment", "n_runs", "n_cases", "n_periods", *FIRST_SCORES]
    return in_order(
        ranking.experiments.join(more, on="experiment"), [*first, "rmse_low_mm", "rmse_high_mm"]
    )


def _with_interval(table: pd.DataFrame, ranking: verify.Ranking, score: str) -> pd.DataFrame:
    keys = [name for name in ("experiment", "threshold_mm", "scale_cells") if name in table]
    bounds = ranking.intervals.loc[ranking.intervals["score"] == score, [*keys, "low", "high"]]
    return table.merge(
        bounds.rename(columns={n: f"{score}_{n}" for n in ("low", "high")}), "left", keys
    )


def _comparisons(scorecard: pd.DataFrame) -> pd.DataFrame:
    """The scorecard's RMSE and bias, whose columns can carry their unit."""
    names = {"first_value": "first_mm", "second_value": "second_mm"}
    names |= {name: f"{name}_mm" for name in ("difference", "low", "high")}
    rows = scorecard[scorecard["score"].isin(["rmse_mm", "bias_mm"])].rename(columns=names)
    rows = rows.assign(score=[name.removesuffix("_mm") for name in rows["score"]])
    first = ["first", "second", "type", "score", "n_cases", "n_periods", *names.values(), "verdict"]
    return rows[[*first, "n_episodes", "p_value", "p_holm"]]


def return_period_tables(
    experiments: Mapping[str, Experiment], return_periods_yr: Sequence[float], nearby_km: float
) -> dict[str, pd.DataFrame]:
    """Every gauge's return periods beside the model's, and the counts of events by storm type."""
    parts = [
        sums.return_periods.assign(experiment=name, case=case.name, type=case.storm_type)
        for name, experiment in experiments.items()
        for case, sums in experiment.cases
        if sums.return_periods is not None and len(sums.return_periods)
    ]
    if not parts:
        return {}
    table = in_order(pd.concat(parts, ignore_index=True), ["experiment", "case", "type"])
    counts = {}
    for name, rows in table.groupby("experiment"):
        groups = {"all": rows, **dict(iter(rows.groupby("type")))}
        by_type = {
            key: verify.count_rare_events(g, return_periods_yr, nearby_km)
            for key, g in groups.items()
        }
        counts[name] = _stacked(by_type, "type")
    return {"return_periods": table, "return_period_counts": _stacked(counts, "experiment")}
