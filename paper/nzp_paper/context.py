"""What surrounds the main questions: the machines, the gaps, placement and other libraries."""
from nzp_peers.tables import find, shown, title
from nzp_study.common import Json
from nzp_study.results import PROBLEM, Results, grouped
from nzp_study.study import count
from nzp_study.tables import optional
from nzp_study.words import duration, factor, listed

from .judging import MARGIN, NEAR_BEST, outcome, span
from .latex import Cell, Content, Table


def machines(studies: dict[str, Results]) -> str:
    facts = [each for results in studies.values() for each in results.provenance.values()]
    real = [each for each in facts if not each["cluster"]]

    def named(key: str, among: list[Json]) -> str:
        return listed(sorted({str(each[key] or "unknown") for each in among}) or ["nothing"])
    cores = max((result["ranks"] for results in studies.values()
                 for result in results.select(kind="real")), default=0)
    return (f"The results come from nzp {named('nzp', facts)} (commit {named('commit', facts)}) on "
            f"the processor {named('cpu', facts)}. " +
            (f"Real runs use {named('mpi', real)} and up to {count(cores, 'rank')}." if cores else
             "There are no runs with a core for each rank."))


def cluster(results: Results) -> str:
    found = next((each["cluster"] for each in results.provenance.values() if each["cluster"]), None)
    if not found:
        return "The scaling study has no simulated results."
    network, node = found["network"], found["within_node"]
    return (f"The cluster, in {found['simulator']}, has {found['cores_per_node']} cores a node. "
            f"Between nodes a message takes {duration(network['latency_seconds'])} and shares its "
            f"node's link of {network['bits_per_second'] / 1e9:g} Gb/s; within a node it takes "
            f"{duration(node['latency_seconds'])} and moves {node['bytes_per_second'] / 1e9:g} "
            "GB/s.")


def effort(studies: dict[str, Results]) -> str:
    told = []
    for name, results in studies.items():
        pairs = {part.name: part.pairs for part in results.study.parts}
        for kind in grouped(results.results, ["kind"]):
            launches = span((len(each.launches) for each in kind), "d")
            rounds = span((pairs[each.part] for each in kind), "d")
            told.append(f"{name}, {kind[0].kind}, {launches} × {rounds}")
    return "; ".join(told)


def gaps(studies: dict[str, Results]) -> str:
    every = [gap for results in studies.values() for gap in results.gaps]
    reasons: dict[str, dict[str, None]] = {}
    for gap in every:
        if gap["status"] == "not simulated":
            reasons.setdefault(gap["reason"], {})[gap["what"]] = None
    told = [f"{listed(names)}, because {reason}" for reason, names in reasons.items()]
    broken = sorted({gap["part"] for gap in every if gap["status"] in ("failed", "unfinished")})
    absent = [f"{part.name} ({name})" for name, results in studies.items()
              for part in results.study.parts if not results.select(part=part.name)]
    lists = {"Not simulated": told, "Parts with failed or unfinished launches": broken,
             "Parts with no results": absent}
    return " ".join(f"{head}: {'; '.join(items)}." for head, items in lists.items() if items)


def placement(results: Results) -> Content:
    rows: list[list[Cell]] = []
    outcomes = []
    for group in grouped(results.results, [*PROBLEM, "ranks", "partition", "variant", "sum"]):
        by_name = {result["placement"]: result for result in group}
        if not by_name.keys() >= {"launcher", "compact", "scatter"}:
            continue
        base = by_name["launcher"]
        ratios = [by_name[name].over(base) for name in ("compact", "scatter")]
        outcomes += [outcome(ratios[0])] * (base.kind != "oversubscribed")
        rows.append([base.part, base.kind, base["ranks"], base.zones,
                     " / ".join(optional(by_name[name].crossing["node"], "unknown")
                                for name in ("launcher", "compact", "scatter")),
                     duration(base.time().value), *map(factor, ratios)])
    head = ["setting", "kind", "ranks", "zones", "across nodes", "launcher", "compact", "scatter"]
    return {"PlacementTable": Table([head], [rows] if rows else [], 2),
            "PlacementFinding": f"Of {count(len(outcomes), 'case')} with a core for each rank, "
            "real or simulated, compact is measurably faster than the launcher's placement in "
            f"{outcomes.count('win')} and slower in {outcomes.count('loss')}."}


def peers(document: Json | None) -> Content:
    if not document:
        return {"PeerTable": "", "PeerFinding": ""}
    matrices = document["matrices"]
    titles = {result["contender"]: result["title"] for matrix in matrices
              for result in matrix["results"]
              if result["contender"] == "nzp" or not result["title"].startswith("nzp ")}
    rows = [[title(matrix), *(duration(found["seconds"]) if (found := find(matrix, name))
                              else "missing" for name in titles),
             shown(matrix["nzp"]["speedup"], ".2f")] for matrix in matrices]
    speedups = [matrix["nzp"]["speedup"] for matrix in matrices if matrix["nzp"]["speedup"]]
    flaws = ", oversubscribed" * document["oversubscribed"] + \
        ", in a build that was not optimised" * (not document["optimised"])
    finding = f"On {count(document['ranks'], 'core')} of {document['cpu']}{flaws}, "
    finding += (f"the fastest open-source library takes {span(speedups)} times as long as nzp."
                if speedups else "nzp met no open-source library.")
    return {"PeerTable": Table([["matrix", *titles.values(), "ratio"]], [rows]),
            "PeerFinding": finding}


def content(studies: dict[str, Results], others: Json | None) -> Content:
    return {"Machines": machines(studies), "Cluster": cluster(studies["paper"]),
            "Effort": effort(studies), "Gaps": gaps(studies), "Margin": f"{MARGIN:.0%}",
            "NearBest": f"{NEAR_BEST:.0%}", **placement(studies["placement"]), **peers(others)}
