"""Plans as text for a person."""

import math
from collections.abc import Iterator, Mapping

from .locate_tables import Plan
from .report import _aligned, _coordinate_style, _coordinates, _magnitude
from .terminal import printable


def _amount(value: float) -> str:
    if math.isnan(value):
        return ""
    return f"{value:.0f}" if 1e5 <= value < 1e13 else f"{value:.5g}"


def _in_unit(name: str, plan: Plan) -> str:
    return f"{name}_{plan.loaded.table.unit or 'distance'}"


def describe_plan(plan: Plan) -> Iterator[str]:
    style, summary, rows = _coordinate_style(plan.loaded.table), plan.summary(), []
    for place, record in plan.facilities():
        rows.append(
            {
                "facility": f"{record['facility']}{' fixed' * record['fixed']}",
                **dict(zip(plan.axes, _coordinates(place.tolist(), style), strict=True)),
                "points": str(record["points"]),
                "load": _amount(record["load"]),
                _in_unit("mean", plan): _amount(record["mean_distance"]),
                _in_unit("max", plan): _amount(record["max_distance"]),
                "near" if "near" in record else "": printable(record.get("near", "")),
            }
        )
    yield from map(str.rstrip, _aligned(rows))
    yield ""
    for name, value in (
        ("F", _magnitude(summary["fun"], summary["log_fun"])),
        (_in_unit("mean", plan), _amount(summary["mean_distance"])),
        (_in_unit("max", plan), _amount(summary["max_distance"])),
        ("status", summary["message"]),
    ):
        yield f"{name:<15}{value}"


def describe_range(counts: range, plans: Mapping[int, Plan]) -> Iterator[str]:
    """`saving` is the share of F that the last facility took off."""
    rows, some = [], next(iter(plans.values()))
    for k in counts:
        row = dict.fromkeys(["F", "saving", _in_unit("mean", some), _in_unit("max", some)], "")
        row = {"k": str(k), **row, "max_load": "", "status": "impossible"}
        rows.append(row)
        if k not in plans:
            continue
        found, summary = plans[k].placement, plans[k].summary()
        row["F"] = _magnitude(found.fun, found.log_fun)
        before = plans[k - 1].placement if k - 1 in plans else None
        if before is not None and before.success and found.success and before.fun > 0:
            row["saving"] = f"{0.0 - math.expm1(min(found.log_fun - before.log_fun, 9)):.1%}"
        row[_in_unit("mean", some)] = _amount(summary["mean_distance"])
        row[_in_unit("max", some)] = _amount(summary["max_distance"])
        row["max_load"] = _amount(summary["max_load"])
        row["status"] = "placed" if found.success else "breaks a limit"
    return _aligned(rows)
