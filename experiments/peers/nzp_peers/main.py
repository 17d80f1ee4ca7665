"""The command line."""
import argparse
import itertools
import json
import os
import shlex
import sys
from collections.abc import Callable
from datetime import datetime, timezone
from pathlib import Path

from .contenders import ALL, KERNELS, Contender, nzp_with
from .machine import ROOT, Failure, Json, Machine, commit, output_of, processor
from .race import Plan, race
from .tables import headline, matrix_table, summary_table

NAMED = {"pattern": "gen:news20,values=ones", "real": "gen:news20",
         "random": "gen:random,columns=20000", "tall": "gen:news20,values=counts,transpose"}


def some_of(*valid: str) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        if unknown := [word for word in text.split(",") if word not in valid]:
            raise argparse.ArgumentTypeError(f"unknown {unknown[0]!r}; use {', '.join(valid)}")
        return [word for word in valid if word in text.split(",")]
    return parse


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Times y = A x and then u = Aᵀ v in nzp and in "
                                     "other libraries, on the same cores.")
    add = parser.add_argument
    add("matrices", nargs="*", metavar="MATRIX", default=list(NAMED),
        help=f"a file, a gen: specification or one of {', '.join(NAMED)} (default: those four)")
    names = [contender.name for contender in ALL]
    add("--only", type=some_of(*names), metavar="LIST",
        help=f"of {', '.join(names)} (default: all that are found)")
    add("--also", action="append", default=[], metavar="SETTINGS",
        help="one more nzp contender, such as partition=block,kernel=plain; may be repeated")
    add("--tasks", type=some_of("pair", "gram", "lsqr"), default="pair,gram", metavar="LIST",
        help="of pair, gram (the fused product) and lsqr (an iteration) (default: pair,gram)")
    add("--order", type=some_of("native", "descending"), default="native", metavar="LIST",
        help="of native (the default) and descending, which puts the densest columns first")
    add("--values", type=some_of("given", "real"), default="given", metavar="LIST",
        help="of given (the default) and real, which puts a different value in every entry")
    add("--ranks", type=count, default=2, metavar="N", help="ranks or threads (default: 2)")
    add("--launches", type=count, default=3, metavar="N", help="of each program (default: 3)")
    add("--milliseconds", type=count, default=150, metavar="N",
        help="of samples for each figure in each launch (default: 150)")
    add("--thorough", action="store_true", help="try more set-ups, librsb's autotuner among them")
    add("--json", type=Path, metavar="FILE", help="write all figures and samples here")
    add("--mkl", default=os.environ.get("MKLROOT"), metavar="PREFIX",
        help="where Intel MKL is (default: MKLROOT); the build folder remembers it")
    add("--build", type=Path, default=ROOT / "build", metavar="DIR",
        help="the build folder, which is brought up to date (default: build)")
    return parser.parse_intermixed_args()


def note(text: str) -> None:
    print(f"peers: {text}", file=sys.stderr, flush=True)


def choose(machine: Machine, asked: argparse.Namespace) -> list[Contender]:
    known = output_of([str(machine.build / "bin/peers-prepare"), "settings"], "listing").split()
    chosen = []
    for contender in ALL:
        name = contender.name
        if asked.only and name not in asked.only and not (name == "nzp" and "limit" in asked.only):
            continue
        if contender.program in machine.programs and (name not in KERNELS
                                                      or f"kernel={name}" in known):
            chosen.append(contender)
        elif asked.only:
            raise Failure(f"{name} needs {contender.needs or 'a processor that has it'}")
        elif contender.needs:
            note(f"leaving out {contender.title}, which needs {contender.needs}")
    for setting in ",".join(asked.also).split(",") if asked.also else []:
        if setting not in known:
            raise Failure(f"--also: unknown setting {setting!r}; use {', '.join(known)}")
    chosen += [nzp_with(settings, settings) for settings in dict.fromkeys(asked.also)]
    if not any(task in contender.tasks for task in asked.tasks for contender in chosen):
        raise Failure("none of these contenders has any of these tasks")
    return sorted(chosen, key=lambda contender: contender.program != "nzp")


def save(path: Path, document: Json) -> None:
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_text(json.dumps(document) + "\n")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def run(asked: argparse.Namespace) -> None:
    if asked.json and (asked.json.is_dir() or not os.access(asked.json.parent, os.W_OK)):
        raise Failure(f"{asked.json}: cannot write a file there")
    machine = Machine(asked.build, asked.mkl, asked.ranks)
    plan = Plan(choose(machine, asked), asked.tasks, asked.launches, asked.milliseconds / 1000,
                asked.thorough)
    matrices: list[Json] = []
    document = {"format": "nzp-peers", "version": 1, "command": shlex.join(sys.argv),
                "commit": commit(), "cpu": processor(), "cores": machine.cores,
                "date": datetime.now(timezone.utc).isoformat(timespec="seconds"),
                "ranks": machine.ranks, "oversubscribed": machine.oversubscribed,
                "optimised": machine.optimised, "matrices": matrices}
    print(f"{document['cpu']}; ranks or threads: {machine.ranks}; launches: {plan.launches}"
          + "; OVERSUBSCRIBED" * machine.oversubscribed
          + "; NOT AN OPTIMISED BUILD" * (not machine.optimised), end="\n\n", flush=True)
    for name, values, order in itertools.product(asked.matrices, asked.values, asked.order):
        source = name if os.path.exists(name) else NAMED.get(name, name)
        matrix = race(machine, plan, source, order, values)
        matrices.append(matrix | {"nzp": headline(matrix)})
        print(matrix_table(matrix), end="\n\n", flush=True)
    print(summary_table(matrices))
    if asked.json:
        save(asked.json, document)


def main() -> int:
    try:
        run(read_arguments())
    except (Failure, OSError) as error:
        note(str(error))
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
