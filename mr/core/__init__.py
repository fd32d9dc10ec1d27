"""What every stage stands on: batching, the shuffle format, grouping and counting."""

from mr.core import mrjob_import

mrjob_import.load("py2", "util", "conf", "compat")
