"""The command line of experiments/run."""
import argparse
import signal
import sys
from pathlib import Path

from . import results
from .collect import collect
from .common import StudyError, printable, say
from .folder import Folder, identity
from .launchers import Machine, batch_script, find_mpirun, find_nzp
from .runner import Runner
from .study import Part, Study, count
from .study_file import check_name, locate, read_study, replace_matrix, shipped

INTERRUPTED = 130


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 1 up")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        allow_abbrev=False, description="Runs a study of nzp and writes its report. The same "
        "command again goes on where it stopped.")
    add = parser.add_argument
    add("study", metavar="STUDY", help=f"a TOML file, or one of {', '.join(shipped())}; or a "
        "results.json, to make its report again")
    add("--out", type=Path, metavar="DIR", help="the folder to write (default: results/STUDY)")
    add("--nzp", metavar="PATH", help="the nzp command (default: this tree's, or the one on PATH)")
    add("--simulated-nzp", metavar="PATH", help="nzp built for SimGrid (default: build it)")
    add("--matrix", action="append", default=[], metavar="[NAME=]MATRIX",
        help="use this matrix in place of the study's first, or of the one named")
    add("--part", action="append", default=[], metavar="NAME", help="launch only this part")
    add("--launches", type=positive, metavar="N", help="launches of each case, in every part")
    add("--pairs", type=positive, metavar="N", help="timed pairs in a launch, unless simulated")
    add("--cores", type=positive, metavar="N",
        help="the cores that real launches may use (default: this machine's, or the Slurm job's)")
    add("--slurm", action="store_true", help="launch with srun where the study says mpirun")
    add("--batch-script", action="store_true",
        help="print a Slurm job that runs this command, and launch nothing")
    add("--fresh", action="store_true", help="discard the folder's earlier results")
    return parser.parse_args()


def adapt(study: Study, options: argparse.Namespace) -> list[Part]:
    """Applies the command line to the study, and gives the parts to launch."""
    for request in options.matrix:
        replace_matrix(study, request)
    for name in options.part:
        check_name("part", name, (part.name for part in study.parts))
    for part in study.parts:
        part.launches = options.launches or part.launches
        if part.launcher != "simgrid":
            part.pairs = options.pairs or part.pairs
        if part.launcher == "mpirun" and (options.slurm or options.batch_script):
            part.launcher = "slurm"
    return [part for part in study.parts if part.name in options.part or not options.part]


def print_job(parts: list[Part], cores: int | None) -> None:
    ranks = [n for part in parts if part.launcher == "slurm" for n in part.axes["ranks"]]
    if not ranks:
        raise StudyError("no part of the study is launched with mpirun or srun, so it needs no job")
    # Without --fresh, or a job that is submitted again would discard what the first one measured.
    arguments = [word for word in sys.argv[1:] if word not in ("--batch-script", "--fresh")]
    sys.stdout.write(batch_script(cores or max(ranks), [*arguments, "--slurm"]))


def publish(found: results.Results, out: Path) -> None:
    from .report import write_report  # matplotlib takes a second to load, and only this needs it
    say("Writing the report")
    for sentence in write_report(found, out):
        print(printable(sentence))
    print(f"Report: {printable(out / 'report.html')}")


def run_study(options: argparse.Namespace) -> int:
    path = locate(options.study)
    study = read_study(path)
    parts = adapt(study, options)
    facts = identity(study)
    if options.batch_script:
        print_job(parts, options.cores)
        return 0
    nzp = find_nzp(options.nzp)
    machine = Machine(nzp, find_mpirun(nzp), options.cores,
                      find_nzp(options.simulated_nzp) if options.simulated_nzp else None)
    out = options.out or Path("results", path.stem)
    folder = Folder(out)
    folder.claim(options.fresh)
    folder.insist(facts)
    folder.save()
    status = 0
    try:
        Runner(study, machine, folder).run(parts)
    except KeyboardInterrupt:
        say("Interrupted. The same command, without --fresh, goes on from here.")
        status = INTERRUPTED
    found = collect(study, folder)
    found.save(out / "results.json")
    publish(found, out)
    failures = sum(launch["status"] == "failed" for launch in folder.all_launches())
    if failures:
        say(f"{count(failures, 'launch', 'es')} failed; the report says why, and the same command "
            "tries again")
    elif not found.results and not status:
        say("Nothing could be measured; the report says why")
    return status or int(failures > 0 or not found.results)


def main() -> int:
    options = parse_arguments()
    for request in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(request) != signal.SIG_IGN:  # as nohup leaves it
            signal.signal(request, signal.default_int_handler)
    try:
        if not options.study.endswith(".json"):
            return run_study(options)
        found = results.load(Path(options.study))
        out = options.out or Path(options.study).parent
        out.mkdir(parents=True, exist_ok=True)
        publish(found, out)
        return 0
    except (StudyError, OSError) as error:
        say(f"nzp-study: {printable(error)}")
        return 1
    except KeyboardInterrupt:
        return INTERRUPTED
