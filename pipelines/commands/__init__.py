"""Every command, declared once. The command line, completion, the Python functions' checks and parameter
docs, and the call on EMR all follow from that. Nothing here imports NumPy, so `--help` is quick."""

from pipelines.commands import blocks, history, mining, ordering, paths, setup
from pipelines.commands.declaration import Command

COMMANDS = [
    each
    for module in (mining, ordering, history, paths, blocks, setup)
    for each in vars(module).values()
    if isinstance(each, Command)
]
