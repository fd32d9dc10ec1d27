"""`runner="emr"`: a call is sent through S3 and made again on the primary node, on Hadoop or Spark."""
