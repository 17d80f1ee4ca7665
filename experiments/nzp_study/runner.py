"""Launches whatever a study still lacks, in shuffled rounds."""
import contextlib
import random
import time
from dataclasses import dataclass, field
from statistics import fmean

from . import process
from .common import HOME, Json, StudyError, printable, say
from .folder import Folder, build_digest
from .launchers import Machine
from .study import AXES, CASE_AXES, Case, Part, Study, count
from .study_file import check_name

Reasons = dict[tuple[str, str], str]  # why a value of an axis cannot be used


def current_commit() -> str | None:
    with contextlib.suppress(StudyError):
        if (HOME.parent / ".git").exists():
            command = ["git", "-C", str(HOME), "describe", "--always", "--dirty"]
            return process.run(command, {}, 20).strip()
    return None


def plugin_flags(part: Part) -> list[str]:
    return [f"--plugin={part.plugin}"] if part.plugin else []


def judge_choices(part: Part, listing: Json) -> tuple[Json, Reasons]:
    """The part's variants and sums with "all" spelt out, and why any setting cannot be used."""
    usable: Json = {}
    reasons: Reasons = {}
    for setting in listing["settings"]:
        axis = setting["name"]
        if axis not in AXES:
            continue
        known = {choice["name"]: choice["reason"] for choice in setting["choices"]}
        names = []
        for name in part.axes[axis]:
            if name == "all" and axis not in CASE_AXES:
                names += [other for other in known if other != "auto"]
            else:
                check_name(axis, name, known)
                names.append(name)
        reasons |= {(axis, name): known[name] for name in names if known[name]}
        usable[axis] = [name for name in dict.fromkeys(names) if not known[name]]
    return {axis: usable[axis] for axis in ("variant", "sum")}, reasons


@dataclass
class Runner:
    study: Study
    machine: Machine
    folder: Folder
    commit: str | None = field(default_factory=current_commit)

    def ask(self, part: Part, ranks: int, kind: str, arguments: list[str]) -> Json:
        return process.run_for_json([*self.machine.command(part, ranks), *arguments],
                                    self.machine.environment(part, ranks), part.timeout, kind,
                                    self.folder.path)

    def survey(self, part: Part) -> Reasons:
        """Asks the nzp that the part will launch what it can do, which also tries the launcher."""
        simulated = part.launcher == "simgrid"
        cluster = self.machine.prepare_simulator(part) if simulated else None
        usable, reasons = judge_choices(part, self.ask(part, 1, "nzp-list",
                                                       ["list", *plugin_flags(part)]))
        self.folder.insist({f"the build of nzp for part '{part.name}'":
                            build_digest(self.machine.program(part)),
                            f"the cluster of part '{part.name}'": cluster,
                            f"what part '{part.name}' compares": usable})
        gaps = [{"what": f"{axis} {name}", "status": "not simulated" if simulated else "skipped",
                 "reason": reason.removeprefix("not simulated: ")}
                for (axis, name), reason in reasons.items() if axis not in CASE_AXES]
        self.folder.manifest["parts"][part.name] = usable | {"cluster": cluster, "gaps": gaps}
        if not all(usable.values()):
            raise process.Unavailable("it has no variant or no sum that can run here")
        return reasons

    def admit(self, part: Part) -> list[Case]:
        """The part's cases that can run here. The others are recorded with the reason."""
        reasons: Reasons = {}
        barred = ""
        try:
            reasons = self.survey(part)
        except process.Unavailable as error:
            barred = str(error)
            say(f"Skipping part '{printable(part.name)}': {barred}")
        except process.LaunchFailed as error:
            raise StudyError(f"part '{part.name}' cannot be launched: {error}") from None
        admitted = []
        for case in (case for case in self.study.cases() if case.part is part):
            refusal = barred or self.machine.refusal(part, case.at["ranks"]) or \
                next((reasons[pair] for pair in case.at.items() if pair in reasons), "")
            self.folder.manifest["refused"][str(case.number)] = refusal
            admitted += [] if refusal else [case]
        self.folder.save()
        return admitted

    def matrix_arguments(self, name: str) -> list[str]:
        return [self.study.matrices[name].source, *self.study.matrices[name].flags]

    def measure_shapes(self) -> None:
        """Imbalance and zones for every rank count of the study, which needs no such launch."""
        native = [part for part in self.study.parts if part.launcher in ("mpirun", "slurm")]
        part = native[0] if native else Part("", {}, timeout=self.study.parts[0].timeout)
        ranks = max((n for n in part.axes.get("ranks", []) if not self.machine.crowded(part, n)),
                    default=1)
        for matrix, orientation, order in self.study.layouts():
            key = f"{matrix} {orientation} {order}"
            if key in self.folder.manifest["info"]:
                continue
            counts = {n for other in self.study.parts if matrix in other.axes["matrix"]
                      for n in other.axes["ranks"]}
            try:
                shape = self.ask(part, ranks, "nzp-info", [
                    "info", *self.matrix_arguments(matrix), f"--orientation={orientation}",
                    f"--order={order}", "--kernel=plain",
                    f"--ranks={','.join(map(str, sorted(counts)))}"])
            except process.LaunchFailed as error:
                say(f"Cannot describe matrix '{printable(matrix)}': {error}")
                continue
            self.folder.manifest["info"][key] = {"matrix": matrix} | shape
            self.folder.save()

    def launch(self, case: Case) -> Json:
        part, ranks = case.part, case.at["ranks"]
        usable = self.folder.manifest["parts"][part.name]
        if case.at["step"] == "zones":  # in which the sum has no share
            usable = usable | {"sum": usable["sum"][:1]}
        arguments = ["bench", *self.matrix_arguments(case.at["matrix"]), *plugin_flags(part),
                     *(f"--{axis}={case.at[axis]}" for axis in CASE_AXES[1:-1]),
                     *(f"--{axis}={','.join(usable[axis])}" for axis in ("variant", "sum")),
                     f"--pairs={part.pairs}", f"--events={part.events}",
                     *["--no-overlap"] * (not part.overlap)]
        outcome: Json = {"command": [*self.machine.command(part, ranks), *arguments],
                         "commit": self.commit}
        try:
            bench = self.ask(part, ranks, "nzp-bench", arguments)
        except (process.LaunchFailed, process.Unavailable) as error:
            return outcome | {"status": "failed", "reason": str(error)}
        self.folder.insist({f"the processor of part '{part.name}'": bench["provenance"]["cpu"]})
        crowded = bench["oversubscribed"] or self.machine.crowded(part, ranks)
        kind = "simulated" if bench["simulated"] else "oversubscribed" if crowded else "real"
        candidates = [{"variant": variant, "sum": total}  # in the order of bench's results
                      for total in usable["sum"] for variant in usable["variant"]]
        return outcome | {"status": "done", "kind": kind, "candidates": candidates, "bench": bench}

    def pending(self, cases: list[Case]) -> list[tuple[int, Case]]:
        """Round by round, so that an interrupted study has all its cases equally far along."""
        queue = []
        for case in cases:
            done = {launch["launch"] for launch in self.folder.launches(case)
                    if launch["status"] == "done"}
            queue += [(n, case) for n in range(1, case.part.launches + 1) if n not in done]
        random.shuffle(queue)
        return sorted(queue, key=lambda entry: entry[0])

    def run(self, parts: list[Part]) -> None:
        cases = [case for part in parts for case in self.admit(part)]
        self.measure_shapes()
        self.launch_all(cases)

    def launch_all(self, cases: list[Case]) -> None:
        queue = self.pending(cases)
        total = sum(case.part.launches for case in cases)
        say(f"{count(len(cases), 'case')}, {count(total, 'launch', 'es')}, {len(queue)} to do")
        costs: dict[int, float] = {}
        while queue:
            number, case = queue.pop(0)
            part = f"{case.part.name}: " if len(self.study.parts) > 1 else ""
            say(f"[{total - len(queue)}/{total}{time_left(costs, [(number, case), *queue])}] "
                f"{printable(part)}{printable(case)}")
            start = time.monotonic()
            outcome = self.launch(case)
            costs[case.number] = time.monotonic() - start
            self.folder.record(case, number, outcome | {"wall_seconds": costs[case.number]})
            self.folder.save()
            if outcome["status"] == "failed":
                say(f"  failed: {outcome['reason']}")
                # A case that has never worked would cost its time-out again in every round.
                if all(launch["status"] == "failed" for launch in self.folder.launches(case)):
                    queue = [entry for entry in queue if entry[1] is not case]


def time_left(costs: dict[int, float], queue: list[tuple[int, Case]]) -> str:
    if not costs:
        return ""
    usual = fmean(costs.values())
    seconds = sum(costs.get(case.number, usual) for _, case in queue)
    return f", {seconds:.0f} s left" if seconds < 90 else f", {seconds / 60:.0f} min left"
