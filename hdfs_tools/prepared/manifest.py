"""What a prepared graph says of itself, and whether that serves a command."""

import dataclasses
import itertools
import json
import re
import shlex
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hdfs_tools import storage
from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.inputs.options import ReadOptions
from hdfs_tools.own_folders import GRAPH_MARK
from hdfs_tools.prepared.arrays import BOTH, OUT, Block, Blocks, damaged, file_name

FORMAT, VERSION = "graphmr prepared graph", 1
_CHECKED = re.compile(rb'(.*), "crc32": (\d+)\}\n', re.S)
# These shape the rows as they are read, so they can be given only to `prepare`.
OF_THE_ROWS = (
    *("columns", "delimiter", "header", "comments", "encoding", "ids", "bipartite"),
    *("min_weight", "one_way", "skip_bad_lines", "where", "null", "split"),
)


def words_of(options: ReadOptions) -> dict[str, list[str]]:
    """Each reading option that was given, as on the command line."""
    found, usual = {}, ReadOptions()
    for name in (*OF_THE_ROWS, "repeated"):
        if (value := getattr(options, name)) != getattr(usual, name):
            flag = name.replace("_", "-")
            if isinstance(value, bool):
                found[name] = [f"--{flag}" if value else f"--no-{flag}"]
            elif name in ("where", "null"):
                found[name] = [word for each in value for word in (f"--{flag}", each)]
            else:
                found[name] = [f"--{flag}", ",".join(value) if name == "columns" else str(value)]
    return found


@dataclass(frozen=True)
class GraphManifest:
    vertices: int
    edges: int
    directed: bool
    weighted: bool
    repeated: str | None  # as it was given
    ids: str  # integer, unsigned or text
    id_form: dict[str, Any]
    bipartite: bool
    ways: list[str]
    # What was read:
    inputs: list[str]
    options: dict[str, list[str]]
    rows: int
    self_loops: int
    merged_rows: int
    repeats_differ: bool  # some edge's rows had different weights
    rows_are: str  # "arcs" or "edges" where the input's format says so, and else "either"
    two_arcs_an_edge: bool  # the input gave an edge that leads both ways as two arcs
    rows_had_weights: bool
    weight: str  # in words
    guessed_weight: str
    # Where it is:
    files: dict[str, int]  # the size of each, by its number
    blocks: Blocks

    @property
    def _text(self) -> bytes:
        return json.dumps({"format": FORMAT, "version": VERSION, **vars(self)}).encode()[:-1]

    @property
    def checksum(self) -> int:
        return zlib.crc32(self._text)

    def to_bytes(self) -> bytes:
        return b'%s, "crc32": %d}\n' % (self._text, self.checksum)

    @classmethod
    def read(cls, uri: str, folder: str) -> "GraphManifest":
        """`folder` is what messages call the graph."""
        text, path = storage.read_bytes(uri), storage.join(folder, GRAPH_MARK)
        whole = (match := _CHECKED.fullmatch(text)) and zlib.crc32(match[1]) == int(match[2])
        if (version := re.search(rb'"version": *(\d{1,9})', text)) and int(version[1]) > VERSION:
            doubt = "" if whole else ", unless it is damaged"
            raise InputError(
                f"{path}: this prepared graph is of version {int(version[1])}, and this graphmr reads "
                f"version {VERSION}; it needs a newer graphmr{doubt}"
            )
        if not whole:
            raise damaged(path, "does not match its checksum")
        values = json.loads(text)
        return cls(**{field.name: values[field.name] for field in dataclasses.fields(cls)})

    def uris(self, manifest_uri: str) -> list[str]:
        folder = manifest_uri.rpartition("/")[0]
        return [storage.join(folder, file_name(int(number))) for number in self.files]

    def check_files(self, manifest_uri: str, folder: str) -> None:
        """One listing finds the files that were lost or cut short, before any job."""
        sizes = {entry.name: entry.size for entry in storage.listing(manifest_uri.rpartition("/")[0])}
        for number, size in self.files.items():
            if sizes.get(name := file_name(int(number))) != size:
                raise damaged(
                    storage.join(folder, name), "has another size" if name in sizes else "is missing"
                )

    @property
    def repeated_rows(self) -> int:
        """Self-loops too."""
        loops = sum(Block(*each).items for each in self.blocks.get("loop vertex", ()))
        return self.merged_rows + self.self_loops - loops

    def rule(self, asked: ReadOptions) -> str | None:
        """For repeated rows, in a command that reads weights. A command that names none takes the graph's."""
        return asked.repeated or self.repeated

    def way(self, asked: ReadOptions) -> str:
        """The lists that hold the rows which a command would have read."""
        undirected = self.has([BOTH], asked.want != "edges", self.rule(asked))
        return BOTH if not self.directed or (undirected and not self._follows_directions(asked)) else OUT

    def has(self, ways: Sequence[str], weights: bool, rule: str | None) -> bool:
        """Whether such lists can be loaded as they are. Beside directed ones, the undirected are summed."""
        stored = [way for way in self.ways if way != BOTH or not (self.directed and weights) or rule == "sum"]
        return set(ways) <= set(stored) and self.weighted >= weights

    def _follows_directions(self, asked: ReadOptions) -> bool:
        return asked.directed is not None and (asked.directed or self.rows_are == "arcs")

    def require(self, asked: ReadOptions, folder: str) -> None:
        """Stop unless the command gets the answer that it would from the rows."""
        given, rule = words_of(asked), self.rule(asked) or ("max" if asked.want == "scores" else "min")
        needed = {"directed": asked.directed, "weighted": asked.want != "edges"}
        flags = {name: [f"--{name}"] for name in needed if needed[name]}

        def refuse(fault: str, **changed: list[str]) -> UsageError:
            return UsageError(
                f"{folder}: {fault}; this would keep it: {self._command(folder, given | flags | changed)}"
            )

        if asked.want == "rows":
            raise UsageError(
                f"{folder}: a prepared graph has none of its rows' other columns, which this command needs "
                f"and "
                f"no `graphmr prepare` keeps; give the rows: {shlex.join(self.inputs)}"
            )
        if asked.excluded:
            raise refuse(
                "--exclude is for reading rows, and this graph is prepared already",
                exclude=["--exclude", "FILE"],
            )
        if self.bipartite and asked.bipartite is False:
            raise refuse("this graph was prepared with --bipartite, which this run cannot use")
        for name in OF_THE_ROWS:
            if name in given and given[name] != ["--no-bipartite"]:
                raise refuse(f"{given[name][0]} is for reading rows, and this graph is prepared already")
        if asked.directed and not self.directed and self.rows_are != "edges":
            raise refuse("this graph was prepared without direction")
        if asked.want == "edges":
            return
        if rule == "sum" and self.directed and self.two_arcs_an_edge and not self._follows_directions(asked):
            raise UsageError(
                f"{folder}: its input gave an edge as two arcs, which a sum would count twice, and no "
                f"`graphmr prepare` of directions can tell from two rows; give the rows: "
                f"{shlex.join(self.inputs)}"
            )
        if not self.weighted:
            if self.rows_had_weights or asked.want == "scores" or (rule == "sum" and self.repeated_rows):
                raise refuse("this graph was prepared without weights")
            return
        own = self.repeated or "min"
        if rule != own and (self.repeated_rows if "sum" in (rule, own) else self.repeats_differ):
            fault = f"a repeated edge has the {own} of its weights here, and this run needs the {rule}"
            raise refuse(fault, repeated=["--repeated", rule])

    def _command(self, folder: str, changed: dict[str, list[str]]) -> str:
        words = itertools.chain(*(self.options | changed).values())
        return shlex.join(["graphmr", "prepare", *self.inputs, *words, "-o", folder, "--overwrite"])
