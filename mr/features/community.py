"""The smallest id in a vertex's community, by the Leiden algorithm."""

from hdfs_tools.columns import Array
from mr.communities.one_task import LEIDEN, find_communities
from mr.features.feature import Feature, Given
from mr.kernels.leiden import number_in_order


def compute(given: Given) -> list[Array]:
    community = find_communities(given.graph, seed=given.options.seed).of(given.graph.vertices)
    first_members = number_in_order(community, len(community))
    return [first_members[community]]


FEATURE = Feature({"community": "id"}, compute, "edges", weights=True, vertex_bytes=LEIDEN.vertex)
