"""How figures and results are named in sentences, tables and plots."""
from collections.abc import Callable, Iterable

from .common import printable
from .intervals import Estimate
from .results import METHOD, Result, varied
from .study import count

MEASURES = {"pair": "pair", "multiply": "A x", "transpose": "A\N{MODIFIER LETTER CAPITAL T} v"}
UNITS = ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"))


def number(value: float) -> str:
    """Three significant digits, or all of a whole number's, and no exponent."""
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"


def unit_of(seconds: float) -> tuple[float, str]:
    return next((unit for unit in UNITS if seconds >= 0.9995 * unit[0]), UNITS[-1])


def duration(seconds: float) -> str:
    size, unit = unit_of(seconds)
    return f"{number(seconds / size)} {unit}" if seconds else "0"


def bracket(estimate: Estimate, written: Callable[[float], str]) -> str:
    if estimate.interval is None:
        return ""
    low, high = estimate.interval
    return " (very uncertain)" if high > 100 * low else f" ({written(low)} to {written(high)})"


def timed(time: Estimate) -> str:
    size = unit_of(time.value)[0]
    return duration(time.value) + bracket(time, lambda bound: number(bound / size))


def factor(ratio: Estimate) -> str:
    return f"{ratio.value:.2f}×" + bracket(ratio, "{:.2f}".format)


def listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def method_name(result: Result, among: Iterable[Result]) -> str:
    """Its settings that differ among these results."""
    keys = varied(among, METHOD) or ["partition"]
    return printable(" + ".join(f"auto {key}" if result[key] == "auto" else result[key]
                                for key in keys))


def problem_name(result: Result, ranks: bool = False) -> str:
    """Always ends with whether the figure is real, oversubscribed or simulated."""
    words = [result["matrix"]]
    words += [f"split as {result['orientation']}"] * (result["orientation"] != "auto")
    words += [f"{result['order']} order"] * (result["order"] != "native")
    words += ["zone step alone"] * (result["step"] == "zones")
    words += [count(result["ranks"], "rank")] * ranks
    return printable(f"{', '.join(words)} ({result.kind})")
