"""A graph as adjacency lists over positions, stored once so that loops can stream it."""
