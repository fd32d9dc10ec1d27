"""Stages that know tables and not graphs: joins, ordering, numbering and export."""
