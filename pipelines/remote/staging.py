"""Where on S3 each of a call's files will be. Nothing is written before `upload`."""

import inspect
import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from typing import Any

from hdfs_tools import storage
from hdfs_tools.destination import Destination
from hdfs_tools.errors import UsageError
from hdfs_tools.history.manifest import split_reference
from hdfs_tools.inputs import files
from hdfs_tools.inputs.spool import Spool
from pipelines.commands.declaration import Command, Role
from pipelines.commands.files import PROGRAM_FILE
from pipelines.commands.shared import READING, RUNNING
from pipelines.engine.data import digest
from pipelines.options import Options

_LISTS = ("vertices", "exclude", "sources")


class Staging:
    """`arguments` is the call as the node makes it, and `names` leads from its paths back to the user's."""

    def __init__(self, folder: str, options: Options) -> None:
        self._folder, self._options, self._cluster = folder, options, options.emr
        self.arguments: dict[str, Any] = {}
        self.names: dict[str, str] = {}
        self.uploads: dict[str, tuple[str, str] | bytes] = {}  # a file's path and name, or its bytes
        self.downloads: dict[str, Destination] = {}
        self.on_disk: dict[str, dict[str, str]] = {}
        self._read: list[str] = []
        copies = tempfile.mkdtemp(prefix="graphmr-")
        weakref.finalize(self, shutil.rmtree, copies, ignore_errors=True)
        self._spool = Spool(copies)
        # A job resumes only if its input is the very same object, so that stays with the finished jobs.
        self.inputs = storage.join(folder, "inputs")
        if options.work_dir is not None:
            self.inputs = storage.join(self._shared("work_dir", options.work_dir), "graphmr-inputs")

    def place(self, arguments: Mapping[str, Any], command: Command) -> None:
        self.arguments = dict(arguments)
        roles = {each.parameter: each.role for each in (*READING, *RUNNING, *command.arguments)}
        given = [(name, value) for name, value in arguments.items() if value is not None and name in roles]
        for name, value in given:
            if Role.PROGRAM in roles[name]:
                self._program(name, value)
            elif Role.INPUT | Role.ON_DISK in roles[name]:
                self.on_disk[name] = {"fetch": self._path(os.fspath(value), name)}
            elif Role.INPUT in roles[name]:
                self.arguments[name] = self._input(value, name)
            elif Role.SHARED in roles[name]:
                self.arguments[name] = self._shared(name, value)
        for name, value in given:  # once every input is known, since none may be replaced
            if Role.OUTPUT in roles[name]:
                self.arguments[name] = self._output(value, name)
                if Role.ON_DISK in roles[name]:
                    self.on_disk[name] = {"deliver": self.arguments[name]}
        self.arguments.update(dict.fromkeys(self.on_disk))

    def upload(self) -> None:
        for uri, source in self.uploads.items():
            if storage.stat(uri):
                continue
            if isinstance(source, bytes):
                storage.write_bytes(uri, source)
                continue
            with files.opened(*source) as reader, storage.open_write(uri) as writer:
                shutil.copyfileobj(reader, writer, storage.COPY_BYTES)

    def _shared(self, name: str, path: Any) -> str:
        """A path that the cluster uses where it is."""
        uri = storage.absolute(path)
        on_joined_cluster = self._cluster.cluster_id and not storage.is_local(uri) and name != "work_dir"
        if storage.is_s3(uri) or on_joined_cluster:
            return uri
        raise UsageError(f"{os.fspath(path)}: with -r emr, give an s3:// URI as {name.replace('_', '-')}")

    def _input(self, value: Any, name: str) -> str | list[str]:
        if name in _LISTS:
            paths = self._spool.vertices(value, name)
        else:
            paths = self._spool.graph(value, name, self.arguments.get("vertices") is not None)
        if not paths and name not in _LISTS:
            raise UsageError("no input was given")
        uris = [self._copy(path) if path in self._spool.names else self._path(path, name) for path in paths]
        return uris[0] if len(uris) == 1 and not isinstance(value, list | tuple) else uris

    def _copy(self, path: str) -> str:
        """Standard input, a pipe or an object in memory, whose file is named after its content."""
        uri, shown = storage.join(self.inputs, os.path.basename(path)), self._spool.names[path]
        self.uploads[uri], self.names[uri] = (path, shown), shown
        return uri

    def _path(self, given: str, name: str) -> str:
        if "@" in given and split_reference(given):
            return self._shared("a history store", given)
        if not storage.is_local(storage.absolute(given)):
            uri = self._shared(name, given)
            if storage.is_s3(uri) and not self._cluster.dry_run:
                self._read += [entry.uri for _, entry in files.expand([given])]
            return uri
        parts = list(files.expand([given]))
        logs = {id(entry.log): entry.log for _, entry in parts}  # the node must see a Delta table as one
        found = [*parts, *((entry.uri, entry) for log in logs.values() for entry in log)]
        self._read += [entry.uri for _, entry in found]
        # Below `root` the local paths are kept whole, so a glob matches there what it matches here.
        root = storage.join(self.inputs, digest(given, [(entry.uri, entry.identity) for _, entry in found]))
        uri = root + storage.absolute(given)
        self.uploads.update({root + entry.uri: (entry.uri, shown) for shown, entry in found})
        if not found:
            self.uploads[storage.join(uri, "_SUCCESS")] = b""
        self.names.update({f"{uri}/": storage.join(given, ""), uri: given, root: ""})
        return uri

    def _program(self, name: str, value: Any) -> None:
        if isinstance(value, type):
            file = getattr(inspect.getmodule(value), "__file__", None)
            if file is None or "." in value.__qualname__:
                raise UsageError(f"with -r emr, {value.__name__} must be at the top level of a .py file")
            value = f"{file}:{value.__name__}"
        if match := PROGRAM_FILE.fullmatch(os.fspath(value)):
            self.on_disk[name] = {"fetch": self._path(match[1], name), "suffix": match[2] or ""}

    def _output(self, path: Any, name: str) -> str:
        destination = Destination.named(path, self._options.overwrite, self._folder)
        if not storage.is_local(destination.uri):
            if storage.is_s3(self._shared(name, path)) and not self._cluster.dry_run:
                storage.makedirs(destination.uri)
                destination.check(self._read)
            return destination.uri
        if self._cluster.detach:
            raise UsageError(f"{os.fspath(path)}: with --detach nothing waits to download it; give s3://")
        destination.check(self._read)
        uri = storage.join(self._folder, "outputs", name, destination.file_name)
        self.downloads[uri], self.names[uri] = destination, destination.uri
        return uri
