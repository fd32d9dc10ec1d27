"""Clusters and steps on AWS EMR."""
