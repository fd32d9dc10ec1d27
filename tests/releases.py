"""`python -m tests.releases` installs each earlier release from git, and holds this one to both promises:
its names, arguments, flags and summary keys are all here, and what it stores reads the same."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import installed

RELEASES = ("042bb95", "1ca86c7", "3838c7a")
NAMES = """
import importlib, importlib.util, inspect
for package in filter(importlib.util.find_spec, ("graphmr", "pipelines", "mr")):
    for name in importlib.import_module(package).__all__:
        thing = getattr(importlib.import_module(package), name)
        members = {name: thing}
        if inspect.isclass(thing):
            members |= {f"{name}.{each}": getattr(thing, each) for each in dir(thing) if each[0] != "_"}
        for member, value in members.items():
            print(f"{package}.{member}")
            if inspect.isfunction(value) or "__dataclass_fields__" in getattr(value, "__dict__", ()):
                for place, each in enumerate(inspect.signature(value).parameters.values()):
                    if each.kind is not each.VAR_KEYWORD and each.name[0] != "_":
                        at = place if each.kind is each.POSITIONAL_OR_KEYWORD else ""
                        print(f"{package}.{member}({each.name}){at}")
"""
SUMMARIES = [
    *(f"{command} a.tsv" for command in ("degrees", "components", "triangles", "clustering", "stats")),
    *(
        f"{command} a.tsv"
        for command in ("suspects", "slashburn", "partition --workers 3", "themes --vertex 0")
    ),
    *(
        f"blocks {program} a.tsv {workers}"
        for program in ("pagerank", "min-value", "sssp --source 0")
        for workers in ("", "--workers 3")
    ),
    "components a.tsv --algorithm alternating",
    "triangles a.tsv --algorithm cttp --partitions 4 --rounds 2",
    "content-quality a.tsv b.tsv",
]
# What stores something, and what reads it all back. A release is asked only for the options that it has.
STORES = {
    "compress a.tsv -o g.gmr": "decompress g.gmr",
    "compress named.tsv -o named.gmr": "decompress named.gmr",
    "history build h 2024-01-01.tsv 2024-02-01.tsv": "history get h --from 2024-01-01 --to 2024-02-01",
    **{
        f"paths index named.tsv --db {index} --index {index}": f"paths query --db {index} --pairs pairs.tsv"
        for index in ("labels", "hierarchy", "degree", "distance", "none")
    },
}


class Release:
    def __init__(self, programs, folder):
        self.programs, self.folder = programs, folder

    def run(self, program, *words):
        command = [self.programs / program, *words]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=True).stdout

    def graphmr(self, command):
        return self.run("graphmr", *command.split())

    def flags(self, command=""):
        text = self.graphmr(f"{command} --help")
        found = {f"{command} {flag}" for flag in re.findall(r"(?<![\w-])--?[a-zA-Z][\w-]*", text)}
        for word in re.findall(r"^    ([a-z][\w-]+)(?:  |$)", text.partition("\noptions:")[0], re.M):
            found |= self.flags(f"{command} {word}")
        return found

    def keys(self, command):
        """None if the release refuses the command, as the first does `blocks` without `--workers`."""
        try:
            return {f"{command}: {key}" for key in json.loads(self.graphmr(f"{command} --json"))}
        except subprocess.CalledProcessError:
            print(f"{self.programs / 'graphmr'} refuses {command}")
            return set()


def _inputs(ours):
    for name, seed in ("a", 1), ("b", 2):
        ours.graphmr(f"generate rmat --scale 7 --edge-factor 4 --seed {seed} -o {name}.tsv")
    rows = [line.split() for line in (ours.folder / "a.tsv").read_text().splitlines()[1:]]
    named = ["source\ttarget\tweight\n", *(f"é{u}\té{v}\t{1 + int(u) * int(v) % 7}\n" for u, v in rows)]
    pairs = ["source\ttarget\n", *(f"é{u}\té{v}\n" for (u, _), (_, v) in zip(rows, rows[::-5], strict=False))]
    for name, lines in {
        "named": named,
        "2024-01-01": named[:-40],
        "2024-02-01": named,
        "pairs": pairs,
    }.items():
        (ours.folder / f"{name}.tsv").write_text("".join(lines))


def _faults(commit, folder):
    ours, theirs = Release(Path(sys.executable).parent, folder), Release(installed(commit), folder)
    _inputs(ours)
    surfaces = {
        "names and arguments": lambda release: set(release.run("python", "-c", NAMES).split()),
        "flags": Release.flags,
        "summary keys": lambda release: set().union(*map(release.keys, SUMMARIES)),
    }
    for what, surface in surfaces.items():
        print(f"{commit}: {len(released := surface(theirs))} {what}")
        yield from sorted(released - surface(ours))
    for store, read in STORES.items():
        if "--index" in store and store.split()[-1] not in theirs.graphmr("paths index --help"):
            continue
        theirs.graphmr(store)
        for release, name in (theirs, "theirs.tsv"), (ours, "ours.tsv"):
            release.graphmr(f"{read} -o {name} --overwrite")
        print(f"{commit}: {len((rows := (folder / 'theirs.tsv').read_text()).splitlines())} lines of {read}")
        if (folder / "ours.tsv").read_text() != rows:
            yield f"{read} differs"


if __name__ == "__main__":
    faults = []
    for commit in RELEASES:
        with tempfile.TemporaryDirectory() as folder:
            faults += [f"{commit}: {fault}" for fault in _faults(commit, Path(folder))]
    sys.exit("Missing or changed:\n" + "\n".join(faults) if faults else 0)
