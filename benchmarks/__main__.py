"""`python -m benchmarks [SECTION...]`. A section is a module whose `measure` returns Markdown, and the
part of the manual between the comments that bear its name."""

import compileall
import importlib
import os
import platform
import re
import sys
from importlib.metadata import version
from itertools import compress
from pathlib import Path

from benchmarks.harness import DATA, ROOT, Skipped
from pipelines import processor

PAGE = ROOT / "docs" / "benchmarks.md"
PAGES = (PAGE, PAGE.with_name("similar.md"), PAGE.with_name("questions.md"))
ONLY_WHEN_NAMED = ("billion", "prepared_billion")
LIBRARIES = ("numpy", "pyarrow", "scipy", "networkit")


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    libraries = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    return (
        f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}, {memory:.0f} GiB, "
        f"{platform.system()}, Python {platform.python_version()}; {libraries}."
    )


def without_targets(text: str) -> str:
    """Targets are for whoever runs the benchmarks, so they are printed. The page has what was measured."""
    lines, column = [], None
    for line in re.sub(r",? \*\*missed\*\*", "", text).split("\n"):
        cells = line[2:-2].split(" | ")
        if not line.startswith("|"):
            column = None
        elif column is None:
            column = [cell != "target" for cell in cells]
        if column and line.startswith("|-"):
            line = "|---" * sum(column) + "|"
        elif column:
            line = f"| {' | '.join(compress(cells, column))} |"
        lines.append(line)
    return "\n".join(lines)


def replace(name: str, text: str) -> None:
    start, stop = f"<!-- {name} -->\n", f"<!-- /{name} -->"
    (page,) = (page for page in PAGES if start in page.read_text())
    before, rest = page.read_text().split(start)
    page.write_text(f"{before}{start}{without_targets(text)}\n{stop}{rest.split(stop)[1]}")


def main(chosen: list[str]) -> None:
    sections = re.findall(r"<!-- (\w+) -->", "".join(page.read_text() for page in PAGES))
    if unknown := set(chosen) - set(sections):
        sys.exit(f"no section {min(unknown)}; there are: {' '.join(sections)}")
    for package in ("emr", "graphmr", "hdfs_tools", "mr", "pipelines"):
        compileall.compile_dir(ROOT / package, quiet=1)  # as an install does; the peers have had that
    processor.prepare()  # peers inherit it
    DATA.mkdir(parents=True, exist_ok=True)
    for name in chosen or [each for each in sections if each not in ONLY_WHEN_NAMED]:
        try:
            text = importlib.import_module(f"benchmarks.{name}").measure()
        except Skipped as reason:
            print(f"{name} is left as it was: {reason}\n")
            continue
        print(f"{name}\n{text}\n", flush=True)
        # The first section names the machine, and another only if it ran on a different one.
        here = f"On {machine()}"
        named = name != sections[0] and here in PAGE.read_text().split(f"<!-- /{sections[0]} -->")[0]
        replace(name, text if named else f"{text}\n\n{here}")


if __name__ == "__main__":
    main(sys.argv[1:])
