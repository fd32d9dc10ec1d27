"""SlashBurn and compression on Hadoop."""

import pytest

from hdfs_tools import storage
from tests.support import messy_edges


@pytest.mark.variant
def test_ranks_equal_inline_after_a_distributed_round(graphmr, quick):
    command = ("slashburn", graphmr.edges(messy_edges(700)), "-k", 100, "--memory", "32K")
    run = graphmr.table(*command, *quick)
    assert run.output.read_text() == graphmr.table(*command).output.read_text()
    assert run.jobs("burn")
    assert run.jobs("slashburn-remaining")


def test_a_compressed_file_on_hdfs_equals_the_inline_one(graphmr, quick, hdfs, tmp_path):
    command = ("compress", graphmr.edges(messy_edges()), "--order", "input", "-o")
    graphmr.ok(*command, f"{hdfs}/g.gmr", *quick)
    graphmr.ok(*command, tmp_path / "g.gmr")
    assert storage.read_bytes(f"{hdfs}/g.gmr") == (tmp_path / "g.gmr").read_bytes()
    assert (
        graphmr.table("decompress", f"{hdfs}/g.gmr", *quick).rows
        == graphmr.table("decompress", tmp_path / "g.gmr").rows
    )
