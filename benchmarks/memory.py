"""Time against `--memory`, from where the graph fits down to a thirtieth of that."""

from benchmarks.contest import COMMUNITIES, COMPONENTS, PAGERANK, TRIANGLES, contest
from benchmarks.harness import ROOT, against, rmat, table
from pipelines.plots import canvas

MEMORIES = ("1G", "512M", "256M", "128M", "64M", "32M")
# command, its peer, and the most that the ratio should be at 1G
CASES = [
    ("triangles", TRIANGLES, 0.3),
    ("components", COMPONENTS, 0.7),
    ("blocks pagerank --directed", PAGERANK, 1.5),
    ("communities", COMMUNITIES, 0.7),
]


def measure() -> str:
    drawing, panels = canvas.figure(1, len(CASES), 11, 3.3)
    times, ratios = [], []
    for (command, rival, target), axes in zip(CASES, panels, strict=True):
        runs, other = contest(rmat(20), [f"{command} --memory {memory}" for memory in MEMORIES], rival)
        seconds, name = [run.seconds for run in runs], f"`{command}`"
        times.append([name, *(f"{run.seconds:.2f} ({run.peak_mb:.0f})" for run in runs)])
        theirs = f"{rival.library}, {other.seconds:.2f} ({other.peak_mb:.0f})"
        ratios.append(
            [name, theirs, *against(seconds[0] / other.seconds, target), seconds[-1] / other.seconds]
        )

        axes.plot(
            MEMORIES, seconds, "o-", color=canvas.INK, label=f"graphmr, {runs[-1].peak_mb:,.0f} MB at 32M"
        )
        axes.axhline(
            other.seconds, color="grey", linestyle="--", label=f"{rival.library}, {other.peak_mb:,.0f} MB"
        )
        top = 1.45 * max(other.seconds, *seconds)
        axes.set(title=command.removesuffix(" --directed"), xlabel="--memory", ylim=(0, top))
        axes.tick_params(labelsize=8)
        axes.legend(frameon=False, loc="upper left", fontsize=9)
    panels[0].set_ylabel("seconds, from file to answer")
    drawing.savefig(ROOT / "docs" / "memory.png", dpi=100)
    return "\n\n".join(
        [
            "![Time against --memory, for four commands and their in-memory peers](memory.png)",
            table(["seconds (peak MB), at", *MEMORIES], times),
            table(["graphmr", "peer, seconds (peak MB)", "ratio at 1G", "target", "ratio at 32M"], ratios),
        ]
    )
