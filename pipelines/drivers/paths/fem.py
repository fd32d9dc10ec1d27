"""The FEM search (section 2 of the paper): Frontier, Expand and Merge as SQL, from both ends.

Side 0 searches forwards from the source, and side 1 backwards from the target. A visited vertex is
waiting, in the frontier, or done; a shorter way to it makes it wait again.
"""

import itertools
import math
from collections.abc import Collection
from functools import cached_property

from hdfs_tools.database.common import Database
from pipelines.drivers.paths.fem_in_driver import VisitedInDriver
from pipelines.drivers.paths.found import Found

WAITING, IN_FRONTIER, DONE = range(3)
_REACHED = "nid BIGINT, dist DOUBLE PRECISION, pred BIGINT, core BIGINT"
TEMPORARY = (
    f"CREATE TEMPORARY TABLE graphmr_visited (side INT, {_REACHED}, state INT, PRIMARY KEY (side, nid))",
    "CREATE INDEX graphmr_waiting ON graphmr_visited (side, state, dist)",
    f"CREATE TEMPORARY TABLE graphmr_expanded ({_REACHED})",
)
START = f"INSERT INTO graphmr_visited VALUES (:side, :nid, 0, :nid, 0, {WAITING})"

# F: all that wait within one step of the nearest.
FRONTIER = f"""
    UPDATE graphmr_visited SET state = {IN_FRONTIER}
    WHERE side = :side AND state = {WAITING} AND dist <= :bound
"""
# E: the best improvement for each vertex one row of the index away. After a path within the core,
# another cannot help: the first one's start had a row to its end too.
EXPAND = f"""
    INSERT INTO graphmr_expanded
    SELECT nid, dist, pred, core FROM (
        SELECT s.{{far}} AS nid, f.dist + s.cost AS dist, f.nid AS pred, s.core,
               row_number() OVER (PARTITION BY s.{{far}} ORDER BY f.dist + s.cost, f.nid) AS choice
        FROM graphmr_visited AS f CROSS JOIN graphmr_segments AS s
        WHERE f.side = :side AND f.state = {IN_FRONTIER}
          AND s.{{near}} = f.nid AND s.core <= 1 - f.core AND f.dist + s.cost < :best
          AND NOT EXISTS (
              SELECT 1 FROM graphmr_visited AS v
              WHERE v.side = :side AND v.nid = s.{{far}} AND v.dist <= f.dist + s.cost
          )
    ) AS offers WHERE choice = 1
"""
RETIRE = f"UPDATE graphmr_visited SET state = {DONE} WHERE side = :side AND state = {IN_FRONTIER}"
# M. SQLite needs the WHERE to parse the ON.
MERGE = f"""
    INSERT INTO graphmr_visited
    SELECT :side, nid, dist, pred, core, {WAITING} FROM graphmr_expanded WHERE true
    ON CONFLICT (side, nid) DO UPDATE
    SET dist = excluded.dist, pred = excluded.pred, core = excluded.core, state = {WAITING}
"""
MEETING = """
    SELECT e.dist + other.dist, e.nid FROM graphmr_expanded AS e CROSS JOIN graphmr_visited AS other
    WHERE other.side = 1 - :side AND other.nid = e.nid ORDER BY 1, 2 LIMIT 1
"""
NEAREST = f"SELECT min(dist) FROM graphmr_visited WHERE side = :side AND state = {WAITING}"
PREDECESSOR = "SELECT pred FROM graphmr_visited WHERE side = :side AND nid = :nid"
PARENT = "SELECT pid FROM graphmr_segments WHERE fid = :fid AND core IN (0, 1) AND tid = :tid"


class VisitedInTables:
    def __init__(self, db: Database, directed: bool) -> None:
        forwards = EXPAND.format(near="fid", far="tid")
        self._db = db
        self._expand = (forwards, EXPAND.format(near="tid", far="fid") if directed else forwards)
        for statement in TEMPORARY:
            db.run(statement)

    def start(self, *ends: int) -> None:
        self._db.empty("graphmr_visited")
        self._db.empty("graphmr_expanded")
        for side, nid in enumerate(ends):
            self._db.run(START, side=side, nid=nid)

    def advance(self, side: int, bound: float, best: float) -> tuple[list[tuple[float, int]], float]:
        """One iteration. Returns where the two sides have met, and the distance of the nearest that waits."""
        db = self._db
        db.run(FRONTIER, side=side, bound=bound)
        db.run(self._expand[side], side=side, best=best)
        db.run(RETIRE, side=side)
        db.run(MERGE, side=side)
        meetings = db.run(MEETING, side=side)
        db.run("DELETE FROM graphmr_expanded")
        ((waiting,),) = db.run(NEAREST, side=side)
        return meetings, math.inf if waiting is None else waiting

    def predecessor(self, side: int, nid: int) -> int:
        return self._db.run(PREDECESSOR, side=side, nid=nid)[0][0]


class Fem:
    def __init__(self, db: Database, directed: bool, step: float) -> None:
        self._db, self._directed, self._step = db, directed, step

    @cached_property
    def _visited(self) -> VisitedInTables | VisitedInDriver:
        kind = VisitedInTables if self._db.allows_temporary_tables() else VisitedInDriver
        return kind(self._db, self._directed)

    def within(self, source: int, most: float, targets: Collection[int] | None = None) -> dict[int, float]:
        """From one end. With `targets`, it stops once their distances are sure, and only theirs are."""
        visited, nearest = VisitedInDriver(self._db, self._directed), 0.0
        visited.start(source)
        while nearest < (math.inf if targets is None else visited.farthest(targets)):
            _, nearest = visited.advance(0, nearest + self._step, math.nextafter(most, math.inf))
        return visited.distances()

    def search(self, source: int, target: int, with_path: bool) -> Found:
        """The path is found in any case, since it tells whether the index was referenced."""
        self._visited.start(source, target)
        best, meeting, nearest, iterations = math.inf, source, [0.0, 0.0], 0
        # The first meeting does not end the search: only the certainty that none can be shorter does.
        while nearest[0] + nearest[1] < best:
            side, iterations = iterations % 2, iterations + 1
            meetings, nearest[side] = self._visited.advance(side, nearest[side] + self._step, best)
            best, meeting = min([(best, meeting), *meetings])
        if best == math.inf:
            return Found(None, [], iterations)
        hops = [self._hops(side, meeting) for side in (0, 1)]
        path = [*reversed(self._edges(hops[0], 0)), *self._edges(hops[1], 1)[1:]]
        return Found(best, path, iterations, len(path) >= len(hops[0]) + len(hops[1]))

    def _hops(self, side: int, nid: int) -> list[int]:
        """From a vertex back to its side's start, one row of the index at a time."""
        hops = [nid]
        while (pred := self._visited.predecessor(side, hops[-1])) != hops[-1]:
            hops.append(pred)
        return hops

    def _edges(self, hops: list[int], side: int) -> list[int]:
        """The same in original edges."""
        path = hops[:1]
        for later, earlier in itertools.pairwise(hops):
            if side and self._directed:
                path += self._unpacked(later, earlier)[-2::-1]
            else:
                path += self._unpacked(earlier, later)[1:]
        return path

    def _unpacked(self, fid: int, tid: int) -> list[int]:
        """A row's vertices from tid back to fid."""
        vertices = [tid]
        while vertices[-1] != fid:
            vertices.append(self._db.run(PARENT, fid=fid, tid=vertices[-1])[0][0])
        return vertices
