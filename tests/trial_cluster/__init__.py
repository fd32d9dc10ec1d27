"""Apache Hadoop on one machine, from its Maven artifacts: HDFS, YARN and Hadoop Streaming."""
