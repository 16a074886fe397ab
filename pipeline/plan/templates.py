"""The time entries of namelist.wps and namelist.input."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from pipeline.errors import InputError
from pipeline.notices import Notice, notice
from pipeline.plan.namelist import Namelist

_USUAL_INTERVAL_S = 21600
_MOST_DOMAINS = 64
_BLANK_WPS = Namelist("&share\n/\n")
_BLANK_INPUT = Namelist("&time_control\n/\n")


@dataclass(frozen=True)
class Templates:
    """The user's namelists, or blank ones, and what they say of the domains and the forcing."""

    wps: Namelist
    wrf: Namelist
    n_domains: int
    interval_s: int

    @classmethod
    def read(
        cls, wps: Path | None, wrf: Path | None, *, n_domains: int | None, interval_s: int | None
    ) -> "Templates":
        """`n_domains` and `interval_s` overrule the namelists."""
        first = Namelist.read(wps) if wps else _BLANK_WPS
        second = Namelist.read(wrf) if wrf else _BLANK_INPUT
        n_domains = n_domains or _domains(first, second)
        return cls(first, second, n_domains, _interval_s(first, second, interval_s))

    def for_run(self, start: datetime, end: datetime) -> dict[str, bytes]:
        """Each namelist's name and content, with every domain running from `start` to `end`."""
        dates = {
            "start_date": f"'{start:%Y-%m-%d_%H:%M:%S}'",
            "end_date": f"'{end:%Y-%m-%d_%H:%M:%S}'",
        }
        parts = _parts(start, end, ("year", "month", "day", "hour"))
        fine = _parts(start, end, ("minute", "second"))
        wps = self._patch(self.wps, "share", dates, parts | fine)
        wrf = self._patch(self._with_length(end - start), "time_control", parts, fine)
        return {"namelist.wps": wps.encoded(), "namelist.input": wrf.encoded()}

    def cautions(self, period_s: int) -> list[Notice]:
        """What in the user's namelist.input would spoil these runs."""
        said = []
        restart = self.wrf.values("time_control", "restart")
        if restart and restart[0].lower().lstrip(".").startswith("t"):
            said.append(notice("The runs are cold starts, so restart is .false. in the copies."))
        minutes = self.wrf.values("time_control", "history_interval")[: self.n_domains]
        if odd := [m for m in minutes if m.isdecimal() and int(m) and period_s % (60 * int(m))]:
            said.append(
                notice(
                    "history_interval = {minutes} does not divide the period of {hours:g} h, so "
                    "that domain's wrfout files could not be verified.",
                    minutes=odd[0],
                    hours=period_s / 3600,
                )
            )
        return said

    def _with_length(self, length: timedelta) -> Namelist:
        """wrf.exe obeys run_days and run_hours before the end date, so they must agree."""
        entries = {"run_days": str(length.days), "run_hours": str(length.seconds // 3600)}
        resets = {"run_minutes": "0", "run_seconds": "0", "restart": ".false."}
        return self.wrf.patched(
            "time_control", entries | _present(self.wrf, "time_control", resets)
        )

    def _patch(
        self, namelist: Namelist, group: str, needed: dict[str, str], if_there: dict[str, str]
    ) -> Namelist:
        entries = {
            # Columns beyond max_dom are kept in step, for when it is raised.
            name: ", ".join([value] * max(self.n_domains, len(namelist.values(group, name))))
            for name, value in (needed | _present(namelist, group, if_there)).items()
        }
        return namelist.patched(group, entries | {"interval_seconds": str(self.interval_s)})


def _parts(start: datetime, end: datetime, units: tuple[str, ...]) -> dict[str, str]:
    edges = {"start": start, "end": end}
    return {f"{e}_{unit}": f"{getattr(edges[e], unit):02d}" for e in edges for unit in units}


def _present(namelist: Namelist, group: str, entries: dict[str, str]) -> dict[str, str]:
    return {name: value for name, value in entries.items() if namelist.values(group, name)}


def _number(namelist: Namelist, group: str, name: str, flag: str) -> int | None:
    typed = namelist.values(group, name) if namelist.path else []
    if typed and not (typed[0].isdecimal() and len(typed[0]) < 10 and int(typed[0]) > 0):
        cause = f"{name} = {typed[0][:40]} is not a positive whole number"
        raise InputError(cause, f"Correct it, or give {flag}", namelist.path)
    return int(typed[0]) if typed else None


def _domains(wps: Namelist, wrf: Namelist) -> int:
    n_domains = max(
        _number(wps, "share", "max_dom", "--domains") or 1,
        _number(wrf, "domains", "max_dom", "--domains") or 1,
    )
    if n_domains > _MOST_DOMAINS:
        raise InputError(f"max_dom = {n_domains} is more than WRF can run", "Correct the namelist")
    return n_domains


def _interval_s(wps: Namelist, wrf: Namelist, chosen: int | None) -> int:
    flag = "--interval-hours"
    stated = (
        {chosen}
        if chosen
        else {
            _number(wps, "share", "interval_seconds", flag),
            _number(wrf, "time_control", "interval_seconds", flag),
        }
    )
    interval_s, *others = sorted(filter(None, stated)) or [_USUAL_INTERVAL_S]
    if others:
        cause = f"interval_seconds is {interval_s} in one namelist and {others[0]} in the other"
        raise InputError(cause, f"Make them equal, or give {flag}")
    if 86400 % interval_s:
        cause = f"forcing every {interval_s / 3600:g} h does not fall on the same hours each day"
        raise InputError(cause, f"Give {flag} as 1, 3, 6 or another divisor of 24")
    return interval_s
