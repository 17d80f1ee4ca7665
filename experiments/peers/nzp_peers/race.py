"""One matrix: finds each contender's best set-ups, then times those in interleaved launches."""
import random
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from .contenders import Contender
from .machine import Failure, Json, Machine

FINALISTS, CLOSE = 2, 1.15  # set-ups that stay in, if their trial took under CLOSE times the best


@dataclass
class Plan:
    contenders: list[Contender]
    tasks: list[str]
    launches: int
    seconds: float
    thorough: bool


@dataclass
class Entry:
    """A contender in one set-up."""
    contender: Contender
    set_up: str
    tasks: list[str]
    trial: dict[str, float] = field(default_factory=dict)
    launches: list[Json] = field(default_factory=list)

    def seconds(self, task: str) -> list[float]:
        return [median(launch[task]) for launch in self.launches]

    def figure(self, key: str) -> float | None:
        known = [launch[key] for launch in self.launches if key in launch]
        return float(median(known)) if known else None


def progress(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{text}\033[K", end="", file=sys.stderr, flush=True)


class Race:
    def __init__(self, machine: Machine, plan: Plan, problem: Path) -> None:
        self.machine, self.plan, self.problem = machine, plan, problem
        self.stored_bytes = 0  # by nzp's default kernel, for the limit

    def launch(self, entries: list[Entry], seconds: float) -> list[Json]:
        """The entries are of one program."""
        contender = entries[0].contender
        extra = [f"bytes={self.stored_bytes}"] if contender.program == "limit" else []
        set_ups = [",".join([*entry.tasks, entry.set_up, *extra]) for entry in entries]
        lines = self.machine.run(contender.program, [str(self.problem), str(seconds), *set_ups],
                                 self.machine.ranks if contender.uses_mpi else None)
        if len(lines) != len(entries):
            raise Failure(f"{contender.program}: gave {len(lines)} of {len(entries)} results")
        return lines

    def time(self, entries: list[Entry]) -> None:
        for entry, line in zip(entries, self.launch(entries, self.plan.seconds)):
            entry.launches.append(line)
            if entry.contender.name == "nzp":
                self.stored_bytes = line["bytes"]

    def enter(self, contender: Contender) -> list[Entry]:
        """Every set-up, with no tasks left to those that lost their trial."""
        tasks = [task for task in contender.tasks if task in self.plan.tasks]
        set_ups = contender.set_ups + (contender.slow_set_ups if self.plan.thorough else ())
        entries = [Entry(contender, set_up, tasks) for set_up in set_ups if tasks]
        if len(entries) < 2 or contender.program == "limit":
            return entries
        progress(f"trying the set-ups of {contender.title}")
        for entry, line in zip(entries, self.launch(entries, self.plan.seconds / 4)):
            entry.trial = {task: median(line[task]) for task in tasks}
            entry.tasks = []
        for task in tasks:
            ranked = sorted(entries, key=lambda entry: entry.trial[task])
            for entry in ranked if self.plan.thorough else ranked[:FINALISTS]:
                if entry is ranked[0] or entry.trial[task] < CLOSE * ranked[0].trial[task]:
                    entry.tasks.append(task)
        return entries

    def run(self) -> list[Entry]:
        entries = [entry for contender in self.plan.contenders for entry in self.enter(contender)]
        programs: dict[str, list[Entry]] = {}
        for entry in entries:
            if entry.tasks:
                programs.setdefault(entry.contender.program, []).append(entry)
        order, shuffler = list(programs), random.Random(1)
        for launch in range(self.plan.launches):
            for program in order:  # nzp leads the first round, since the limit needs its bytes
                progress(f"launch {launch + 1} of {self.plan.launches}: {program}")
                self.time(shuffler.sample(programs[program], len(programs[program])))
            shuffler.shuffle(order)
        return entries


def summarise(entries: list[Entry], task: str) -> Json:
    """The fastest set-up of one contender."""
    best = min((entry for entry in entries if task in entry.tasks),
               key=lambda entry: median(entry.seconds(task)))
    return {"contender": best.contender.name, "title": best.contender.title, "task": task,
            "version": best.launches[0]["version"], "set_up": best.set_up,
            "seconds": median(best.seconds(task)), "launch_seconds": best.seconds(task),
            **{key: best.figure(key) for key in ("bytes", "setup_seconds", "build_seconds")},
            "trial_seconds": {entry.set_up: entry.trial[task] for entry in entries if entry.trial},
            "samples": [launch[task] for launch in best.launches]}


def race(machine: Machine, plan: Plan, source: str, order: str, values: str) -> Json:
    with tempfile.TemporaryDirectory(prefix="nzp-peers-") as folder:
        problem = Path(folder) / "problem"
        try:
            progress("reading the matrix")
            size = machine.run("prepare", [source, order, values, str(problem)], 1)[0]
            entries = Race(machine, plan, problem).run()
        finally:
            progress("")
    results = [summarise([entry for entry in entries if entry.contender is contender], task)
               for task in plan.tasks for contender in plan.contenders if task in contender.tasks]
    return {"source": source, "synthetic": source.startswith("gen:"), "order": order,
            "values": values, **size, "results": results}
