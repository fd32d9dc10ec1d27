"""Bytes at rest: local, HDFS and S3 paths, file formats, and atomic output."""
