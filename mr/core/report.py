"""What tasks tell the driver.

A report travels as a line of the job's output, so Hadoop commits exactly one for each task, however
often the task ran. Files that no report names are those of lost attempts.
"""

import json
from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from hdfs_tools.columns import Array
from mr.core.parts import Part


@dataclass
class Report:
    counts: Counter[str] = field(default_factory=Counter)
    arrays: dict[str, Array] = field(default_factory=dict)
    maxima: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, list[Any]] = field(default_factory=dict)
    outputs: dict[str, list[Part]] = field(default_factory=dict)
    refusals: list[Any] = field(default_factory=list)  # (split, exception's name, message)
    # The tasks that reported. A mapper's stamp is a checksum of what it sent. A reducer's is the sum of the
    # stamps that it received, which shows if two reducers got different attempts of one mapper.
    tasks: list[Any] = field(default_factory=list)  # (phase, number, stamp)

    def add_up(self, name: str, amounts: Array) -> None:
        self.arrays[name] = self.arrays.get(name, 0) + np.asarray(amounts, np.int64)

    def raise_to(self, name: str, value: Any) -> None:
        self.maxima[name] = max(value, self.maxima.get(name, value))

    def absorb(self, other: "Report") -> None:
        self.counts.update(other.counts)
        for name, amounts in other.arrays.items():
            self.add_up(name, amounts)
        for name, value in other.maxima.items():
            self.raise_to(name, value)
        for name, notes in other.notes.items():
            self.notes.setdefault(name, []).extend(notes)
        for name, parts in other.outputs.items():
            self.outputs.setdefault(name, []).extend(parts)
        self.refusals += other.refusals
        self.tasks += other.tasks

    def repeats(self, first: "Report") -> bool:
        """Whether this run of a job wrote and told just what the first did."""

        def essence(report: Report) -> str:
            outputs = {
                name: [
                    (part.label, part.rows, part.checksum) for part in sorted(parts, key=lambda p: p.label)
                ]
                for name, parts in report.outputs.items()
            }
            arrays = {name: amounts.tolist() for name, amounts in report.arrays.items()}
            return json.dumps([outputs, report.counts, arrays, report.maxima, report.notes], sort_keys=True)

        checked = all(part.checksum is not None for parts in self.outputs.values() for part in parts)
        return checked and essence(self) == essence(first)

    def to_json(self) -> bytes:
        arrays = {name: amounts.tolist() for name, amounts in self.arrays.items()}
        return json.dumps({**vars(self), "arrays": arrays}, default=asdict).encode()

    @classmethod
    def from_json(cls, text: bytes | str) -> "Report":
        report = cls(**json.loads(text))
        report.counts = Counter(report.counts)
        report.arrays = {name: np.array(amounts, np.int64) for name, amounts in report.arrays.items()}
        outputs: dict[str, Any] = report.outputs
        report.outputs = {name: [Part(**part) for part in parts] for name, parts in outputs.items()}
        return report
