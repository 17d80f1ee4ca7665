"""The tables of a report, as rows of plain text under a row of headings, and results.csv."""
import csv
import io
from typing import Any

from .common import Json, printable
from .intervals import Estimate
from .results import PROBLEM, SET_UP, Result, Results, counterparts, grouped
from .study import AXES
from .words import MEASURES, factor, method_name, number, problem_name, timed

Table = list[list[Any]]
BOUNDARIES = {"cache": "cache", "numa": "NUMA node", "package": "package", "node": "node"}


def optional(value: float | None, missing: str = "missing") -> str:
    return missing if value is None else number(value)


def times(problem: list[Result]) -> Table:
    measures = [name for name in MEASURES if name in problem[0].seconds]
    names = ["zone step"] if problem[0]["step"] == "zones" else map(MEASURES.get, measures)
    hidden, counted = list(problem[0].hidden), list(problem[0].counts)
    rows: Table = [["method", "ranks", "launches", *names, "against the first",
                    *(f"share hidden, {MEASURES[name]}" for name in hidden), *counted]]
    for group in grouped(problem, ["ranks"]):
        rows += [[method_name(result, problem), result["ranks"], len(result.launches),
                  *(timed(result.time(name)) for name in measures),
                  "" if result is group[0] else factor(result.over(group[0])),
                  *(optional(result.hidden[name]) for name in hidden),
                  *(optional(result.counts[name]) for name in counted)] for result in group]
    return rows


def crossings(results: list[Result]) -> Table:
    return [["case", "method", "zones", *(f"across {name}s" for name in BOUNDARIES.values())],
            *([problem_name(first, ranks=True), method_name(first, results), first.zones,
               *(optional(first.crossing[level], "unknown") for level in BOUNDARIES)]
              for case in grouped(results, [*PROBLEM, "ranks", "partition"])
              for first, *_ in grouped(case, ["placement"]))]


def published_for(results: Results, shape: Json) -> Json | None:
    return next((table for table in results.study.published
                 if (table["matrix"], table["order"]) == (shape["matrix"], shape["order"])), None)


def imbalance(shape: Json, published: Json | None) -> Table:
    def percent(value: float) -> str:
        return f"{value:,.0f}%" if value >= 100 else f"{value:.2f}%"

    theirs = {ranks: (percent(value), zones) for ranks, value, zones in zip(*(
        published[key] for key in ("ranks", "block_imbalance_percent", "zones")))} \
        if published else {}
    rows: Table = [["ranks", "imbalance of blocks", "published", "zones", "published"]]
    for ours in shape["partitions"]:
        value, zones = theirs.get(ours["ranks"], ("", ""))
        rows.append([ours["ranks"], percent(ours["block_imbalance_percent"]), value, ours["zones"],
                     zones])
    return rows if published else [[row[0], row[1], row[3]] for row in rows]


def simulated_against_real(results: Results) -> Table:
    pairs = counterparts(results)
    return [["case", "method", "real", "simulated", "error"],
            *([problem_name(real, ranks=True).removesuffix(" (real)"),
               method_name(real, (other for other, _ in pairs)), timed(real.time()),
               timed(simulated.time()), f"{100 * (simulated.over(real).value - 1):+.0f}%"]
              for real, simulated in pairs)]


def spread(name: str, value: Estimate) -> Json:
    low, high = value.interval or (None, None)
    return {name: value.value, f"{name}_low": low, f"{name}_high": high}


def csv_row(result: Result, first: Result) -> Json:
    row: Json = {"part": result.part, "kind": result.kind}
    row |= {axis: result[axis] for axis in AXES}
    row["chosen"] = " ".join(f"{axis}={value}" for axis, value in result.chosen.items())
    row |= {"launches": len(result.launches), "zones": result.zones}
    for measure in ("pair", "multiply", "transpose", "gram"):
        if measure in result.seconds:
            row |= spread(f"{measure}_seconds", result.time(measure))
    row |= {"ratio": 1} if result is first else spread("ratio", result.over(first))
    row |= {f"{name}_seconds": result.set_up.get(name) for name in SET_UP}
    row |= {f"{name.replace('-', '_')}_seconds": value for name, value in result.phases.items()}
    row |= {f"zones_across_{level}": result.crossing[level] for level in BOUNDARIES}
    row |= {f"{name}_hidden": value for name, value in result.hidden.items()}
    return row | result.counts


def csv_cell(value: Any) -> Any:
    if isinstance(value, str):  # a spreadsheet would run text that looks like a formula
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
    return f"{value:.6g}" if isinstance(value, float) else value


def as_csv(results: Results) -> str:
    rows = [csv_row(result, group[0]) for group in grouped(results.results, [*PROBLEM, "ranks"])
            for result in group]
    columns = list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [map(csv_cell, columns or ["part", "kind", *AXES]),
         *([csv_cell(row.get(key)) for key in columns] for row in rows)])
    return text.getvalue()
