"""When a difference counts, and where scaling ends."""
from collections.abc import Iterable, Mapping
from typing import Literal

from nzp_study.intervals import Estimate
from nzp_study.words import duration

MARGIN = 0.10  # what a ratio from one launch must exceed, having no interval
NEAR_BEST = 0.25  # scaling has ended once the time is this close to its lowest

Outcome = Literal["win", "tie", "loss"]


def outcome(ratio: Estimate) -> Outcome:
    """For a time divided by its rival's."""
    low, high = ratio.interval or (ratio.value / (1 + MARGIN), ratio.value * (1 + MARGIN))
    return "win" if high < 1 else "loss" if low > 1 else "tie"


def limit(times: Mapping[int, float]) -> int:
    """The fewest ranks that come near the lowest time. One slow point cannot move it down."""
    enough = (1 + NEAR_BEST) * min(times.values())
    return min(ranks for ranks, time in times.items() if time <= enough)


def limit_text(times: Mapping[int, float]) -> str:
    ranks = limit(times)
    return f"{ranks}{' or more' * (ranks == max(times))} ({duration(times[ranks])})"


def span(values: Iterable[float], form: str = ".2f") -> str:
    ordered = sorted(values)
    low, high = (format(value, form).replace("-", "\N{MINUS SIGN}")
                 for value in (ordered[0], ordered[-1]))
    return low if low == high else f"{low} to {high}"
