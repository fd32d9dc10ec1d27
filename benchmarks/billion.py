"""R-MAT scale 26 on one machine."""

from benchmarks.estimate import estimate
from benchmarks.harness import against, rmat, table
from benchmarks.scale import watched

ANSWERS = {
    "triangles": {"triangles": 49_179_750_845},
    "components": {"components": 10_687, "vertices": 32_804_678},
    "blocks pagerank --directed": {"vertices": 32_804_678},
}


def measure() -> str:
    path, rows, ratios, runs = rmat(26, "parquet"), [], [], {}
    for command, expected in ANSWERS.items():
        run, scratch = runs[command], _ = watched(*command.split(), path, "--memory", "4G")
        if any(run.answer[key] != value for key, value in expected.items()):
            raise AssertionError(f"{command} should give {expected}, and gives {run.answer}")
        answer = ", ".join(f"{value:,} {key}" for key, value in expected.items())
        jobs = ", ".join(f"{job['name']} {job['seconds']:.0f}" for job in run.answer["jobs"])
        rows.append([f"`{command}`", answer, round(run.seconds), jobs, round(run.peak_mb), scratch / 1e3])
        if command == "triangles":
            ratios.append(
                ["triangles' scratch space, to the input", *against(scratch * 1e6 / path.stat().st_size, 2)]
            )
    ratios.append(["PageRank's time, to triangles'", *against(run.seconds / runs["triangles"].seconds, 1)])
    header = ["graphmr", "answer", "seconds", "by job", "peak MB", "scratch GB"]
    tables = table(header, rows), table(["", "ratio", "target"], ratios)
    return "\n\n".join([*tables, estimate(runs["triangles"].answer, cores=2)])
