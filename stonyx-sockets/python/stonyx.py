"""What a Python handler imports, and the program that runs one for a worker.

    from stonyx import Job, Refusal

    def client(data: dict, job: Job) -> str:
        if not data["text"]:
            raise Refusal("Give me some text.")
        return data["text"].upper()

It needs Python 3.9 or later, and only the standard library.
"""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses
import datetime
import decimal
import enum
import faulthandler
import hashlib
import importlib.machinery as machinery
import importlib.util
import inspect
import io
import itertools
import json
import math
import os
import queue
import signal
import struct
import sys
import threading
import time
import traceback
import uuid
from collections import abc, deque
from concurrent.futures import Future
from types import CodeType
from typing import Any, Callable, Optional, Protocol, Sequence, TypedDict, Union

__all__ = ["AsyncJob", "Cancelled", "Job", "JobError", "Refusal", "notify"]

_Message = dict[str, Any]
_Text = Union[str, "os.PathLike[str]"]

# A launcher may print before this program runs, so messages start after this.
_GREETING = b"\0stonyx\0"
_HEADER = struct.Struct(">II")
_MAX_DEPTH = 64
_MAX_EXACT_INTEGER = 2**53 - 1
_EXIT_GRACE_SECONDS = 1
# A handler whose own name is taken gets this one, and the variable tells its children where the file is.
_SPARE_NAME = "stonyx_handler"
_SPARE_PATH_VARIABLE = "STONYX_PYTHON_HANDLER"


class Refusal(Exception):
    """Fails the job with a text that is meant for the user."""


class Cancelled(BaseException):
    """Raised by the methods of a cancelled job. `except Exception` lets it pass."""


class JobError(Exception):
    """A method of the job failed. The last three fields tell of a program that failed."""

    code: Optional[str] = None
    exit_code: Optional[int] = None
    stdout: Optional[str] = None
    stderr: Optional[str] = None


class Output(TypedDict):
    stdout: str
    stderr: str


class _JobBase(Protocol):
    id: str
    attempt: int
    max_file_bytes: int
    cancelled: bool

    def progress(self, value: object = None, **fields: object) -> None: ...


class Job(_JobBase, Protocol):
    """The `job` of a plain function or generator. Its methods block, and a `timeout` is in seconds."""

    def write(self, text: str) -> None: ...
    def ask(self, question: str, choices: Sequence[str], **options: object) -> Optional[str]: ...
    def exec(self, file: _Text, args: Sequence[_Text] = (), **options: object) -> Output: ...
    def folder(self) -> str: ...
    def download(self, url: str, **options: object) -> str: ...
    def notify(self, name: str, data: object = None) -> None: ...


class AsyncJob(_JobBase, Protocol):
    """The `job` of an `async def`. Await every method but `progress`."""

    async def write(self, text: str) -> None: ...
    async def ask(self, question: str, choices: Sequence[str], **options: object) -> Optional[str]: ...
    async def exec(self, file: _Text, args: Sequence[_Text] = (), **options: object) -> Output: ...
    async def folder(self) -> str: ...
    async def download(self, url: str, **options: object) -> str: ...
    async def notify(self, name: str, data: object = None) -> None: ...


def notify(name: str, data: object = None) -> None:
    """Sends the bot a notice outside any job, from any thread. It waits for the link."""
    if _worker is None:
        raise JobError("notify() works only in a handler that a worker runs.")
    _worker.call(None, "notify", [name, data]).result()


def _simplify(value: Any) -> Any:
    """Returns the nearest value that JavaScript has, or NotImplemented."""
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, io.BytesIO):
        return value.getvalue()
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if isinstance(value, (decimal.Decimal, uuid.UUID)):
        return str(value)
    if isinstance(value, type):
        return NotImplemented
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    # Arrays, tensors and their scalars have the first, and pydantic's models the second.
    for method in ("tolist", "model_dump"):
        if callable(getattr(value, method, None)):
            return getattr(value, method)()
    return NotImplemented


def _to_json(value: Any, path: list[Any], attached: list[tuple[list[Any], bytes]]) -> Any:
    """Copies a value for JSON. Bytes are moved to `attached`, with their paths."""
    if isinstance(value, enum.Enum):
        value = value.value
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, int):
        # JavaScript would round a larger one, such as a Discord id or a seed.
        return value if abs(value) <= _MAX_EXACT_INTEGER else str(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, (bytes, bytearray, memoryview)):
        attached.append((path, bytes(value)))
        return None
    if len(path) > _MAX_DEPTH:
        raise ValueError(f"The {path[0]} is nested more than {_MAX_DEPTH} levels deep, or contains itself.")
    if isinstance(value, abc.Mapping):
        fields = {}
        for key, item in value.items():
            plain = _to_json(key, [*path, key], [])
            if isinstance(plain, (list, dict)) or (plain is None and key is not None):
                raise TypeError(f"{_show(path)} has the key {key!r:.50}. Use text or numbers as keys.")
            name = plain if isinstance(plain, str) else json.dumps(plain)
            fields[name] = _to_json(item, [*path, name], attached)
        return fields
    if isinstance(value, (list, tuple, range, deque, abc.Set, abc.ValuesView)):
        return [_to_json(item, [*path, index], attached) for index, item in enumerate(value)]
    simpler = _simplify(value)
    if simpler is NotImplemented or type(simpler) is type(value):
        raise TypeError(
            f"{_show(path)} is of type {type(value).__name__}, which cannot be sent. "
            "Use text, numbers, bytes, lists and dicts."
        )
    return _to_json(simpler, path, attached)


def _show(path: list[Any]) -> str:
    return str(path[0]) + "".join(f"[{key!r:.50}]" for key in path[1:])


class _Channel:
    """Carries the frames of the worker's own protocol over standard input and output."""

    def __init__(self, max_bytes: int) -> None:
        self._input = open(os.dup(0), "rb")
        self._output = open(os.dup(1), "wb")
        self._max_bytes = max_bytes
        self._lock = threading.Lock()
        # From now on, any other code or program reads nothing and prints to the log.
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        self._output.write(_GREETING)
        self._output.flush()

    def send(self, message: _Message) -> None:
        attached: list[tuple[list[Any], bytes]] = []
        fields = {key: _to_json(value, [key], attached) for key, value in message.items()}
        if attached:
            fields["attachments"] = [[path, "buffer", len(data)] for path, data in attached]
        text = json.dumps([fields], separators=(",", ":")).encode()
        attached_bytes = sum(len(data) for _, data in attached)
        size = _HEADER.size + len(text) + attached_bytes
        if size > self._max_bytes:
            raise ValueError(f"The value has {size} bytes, and the limit is {self._max_bytes}. Send less.")
        with self._lock:
            self._output.write(_HEADER.pack(len(text), attached_bytes) + text)
            self._output.writelines(data for _, data in attached)
            self._output.flush()

    def receive(self) -> _Message:
        text_bytes, _ = _HEADER.unpack(self._read(_HEADER.size))
        message: _Message = json.loads(self._read(text_bytes))[0]
        for path, kind, length, *_ in message.pop("attachments", []):
            holder = message
            for key in path[:-1]:
                holder = holder[key]
            data = self._read(length)
            holder[path[-1]] = data.decode() if kind == "text" else data
        return message

    def _read(self, length: int) -> bytes:
        data = self._input.read(length)
        if len(data) < length:
            raise EOFError
        return data


class _RunningJob:
    """Is both a `Job` and an `AsyncJob`. The worker does the work of every method."""

    def __init__(self, worker: _Worker, order: _Message) -> None:
        self.id: str = order["id"]
        self.attempt: int = order["attempt"]
        self.max_file_bytes: int = order["maxFileBytes"]
        self.cancelled = False
        self.number: int = order["job"]
        self.task: Optional[asyncio.Task[Any]] = None
        self._worker = worker

    def progress(self, value: object = None, **fields: object) -> None:
        if self.cancelled:
            raise Cancelled
        if fields and value is not None:
            raise TypeError("Give job.progress one value, or keywords such as done=1, total=2, but not both.")
        self._worker.channel.send({"job": self.number, "progress": fields or value})

    def write(self, text: str) -> Any:
        if not isinstance(text, str):
            raise TypeError(f"Output must be text, and the handler wrote or yielded {text!r:.50}.")
        return self._call("write", text)

    def ask(self, question: str, choices: Sequence[str], **options: object) -> Any:
        return self._call("ask", question, choices, options)

    def exec(self, file: _Text, args: Sequence[_Text] = (), **options: object) -> Any:
        env = options.get("env")
        if env is None or isinstance(env, abc.Mapping):
            # The worker's own PATH lacks the programs of the virtual environment.
            options["env"] = {"PATH": os.environ.get("PATH"), **(env or {})}
        return self._call("exec", file, args, options)

    def folder(self) -> Any:
        return self._call("folder")

    def download(self, url: str, **options: object) -> Any:
        return self._call("download", url, options)

    def notify(self, name: str, data: object = None) -> Any:
        return self._call("notify", name, data)

    def _call(self, method: str, *args: object) -> Any:
        reply = self._worker.call(self, method, args)
        is_async = asyncio._get_running_loop() is self._worker.loop
        return asyncio.wrap_future(reply) if is_async else reply.result()


class _Worker:
    """Runs jobs on the main thread, one at a time. Another thread listens to the worker."""

    def __init__(self, channel: _Channel) -> None:
        self.channel = channel
        self.loop = asyncio.new_event_loop()
        self._job: Optional[_RunningJob] = None
        self._orders: queue.SimpleQueue[Optional[tuple[_RunningJob, Any]]] = queue.SimpleQueue()
        self._calls: dict[int, tuple[Optional[_RunningJob], Future[Any]]] = {}
        self._numbers = itertools.count(1)
        self._lock = threading.Lock()
        asyncio.set_event_loop(self.loop)
        threading.Thread(target=self._listen, name="stonyx", daemon=True).start()

    def call(self, job: Optional[_RunningJob], method: str, args: Sequence[object]) -> Future[Any]:
        reply: Future[Any] = Future()
        reply.set_running_or_notify_cancel()
        with self._lock:
            if job and job.cancelled:
                raise Cancelled
            number = next(self._numbers)
            self._calls[number] = (job, reply)
        try:
            self.channel.send({"call": number, "job": job and job.number, "method": method, "args": args})
        except BaseException:
            with self._lock:
                self._calls.pop(number, None)
            raise
        return reply

    def serve(self, client: Callable[[Any, _RunningJob], Any]) -> None:
        for job, data in iter(self._orders.get, None):
            try:
                self.channel.send({"job": job.number, "result": self._run(client, data, job)})
            except BaseException as error:
                self.channel.send({"job": job.number, "failure": _describe(error)})
            # The log takes whole lines and skips empty ones, so this ends one that the job left open.
            with contextlib.suppress(OSError):
                os.write(2, b"\n")

    def _run(self, client: Callable[[Any, _RunningJob], Any], data: Any, job: _RunningJob) -> Any:
        result = client(data, job)
        if inspect.isawaitable(result) or isinstance(result, abc.AsyncIterator):
            job.task = self.loop.create_task(_finish_async(result, job))
            # A cancel may have come before there was a task to give it to.
            if job.cancelled:
                self.loop.call_soon(job.task.cancel)
            result = self.loop.run_until_complete(job.task)
        if not isinstance(result, abc.Iterator) or isinstance(result, io.IOBase):
            return result
        try:
            while True:
                job.write(next(result))
        except StopIteration as end:
            return end.value
        finally:
            if isinstance(result, abc.Generator):
                result.close()

    def _listen(self) -> None:
        try:
            while True:
                self._receive(self.channel.receive())
        except (EOFError, OSError):
            self._cancel()
        except BaseException:
            traceback.print_exc()
        finally:
            self._orders.put(None)
            time.sleep(_EXIT_GRACE_SECONDS)
            os._exit(1)

    def _receive(self, message: _Message) -> None:
        if "job" in message:
            self._job = _RunningJob(self, message)
            self._orders.put((self._job, message.get("data")))
        elif "cancel" in message:
            self._cancel()
        else:
            with self._lock:
                _, reply = self._calls.pop(message["reply"], (None, Future()))
            if "error" not in message:
                reply.set_result(message.get("value"))
            else:
                error = JobError(message["error"])
                vars(error).update(message["fields"])
                reply.set_exception(error)

    def _cancel(self) -> None:
        job = self._job
        if job is None:
            return
        with self._lock:
            job.cancelled = True
            if job.task:
                self.loop.call_soon_threadsafe(job.task.cancel)
            for number in [number for number, (owner, _) in self._calls.items() if owner is job]:
                self._calls.pop(number)[1].set_exception(Cancelled())


_worker: Optional[_Worker] = None


async def _finish_async(result: Any, job: _RunningJob) -> Any:
    if inspect.isawaitable(result):
        result = await result
    if not isinstance(result, abc.AsyncIterator):
        return result
    try:
        async for text in result:
            await job.write(text)
    finally:
        if isinstance(result, abc.AsyncGenerator):
            await result.aclose()


def _describe(error: BaseException) -> _Message:
    if isinstance(error, Refusal):
        return {"refusal": str(error)}
    report = traceback.TracebackException.from_exception(error)
    machinery_files = (__file__, "<frozen importlib", inspect.getfile(Future), *asyncio.__path__)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(machinery_files)]
    return {
        "message": f"{type(error).__name__}: {report}".rstrip(": ")[:2000],
        "traceback": "".join(report.format()).rstrip()[-20_000:],
        "missingModule": error.name if isinstance(error, ModuleNotFoundError) else None,
        "isSyntax": isinstance(error, SyntaxError),
    }


def _adapt(client: Any) -> Callable[[Any, _RunningJob], Any]:
    """Gives a function as much of `data` and `job` as it wants, and looks through decorators for that."""
    function = client
    for _ in range(_MAX_DEPTH):
        try:
            parameters = list(inspect.signature(function, follow_wrapped=False).parameters.values())
        except ValueError:
            parameters = [inspect.Parameter("args", inspect.Parameter.VAR_POSITIONAL)]
        if all(each.kind != each.VAR_POSITIONAL for each in parameters):
            if any(each.name == "job" and each.kind == each.KEYWORD_ONLY for each in parameters):
                return lambda data, job: client(data, job=job)
            named = [each for each in parameters if each.kind < each.VAR_POSITIONAL]
            # The job must not land in an option, such as the size in `client(data, size=512)`.
            wants_job = len(named) > 1 and (named[1].default is named[1].empty or named[1].name == "job")
            count = 2 if wants_job else min(len(named), 1)
            return lambda data, job: client(*(data, job)[:count])
        enclosed = inspect.getclosurevars(function).nonlocals if inspect.isfunction(function) else {}
        inner = [each for each in enclosed.values() if inspect.isfunction(each) and each is not function]
        if not hasattr(function, "__wrapped__") and len(inner) != 1:
            break
        function = getattr(function, "__wrapped__", None) or inner[0]
    return lambda data, job: client(data, job)


def _load(path: str, root: str, channel: _Channel) -> Callable[[Any, _RunningJob], Any]:
    class Loader(machinery.SourceFileLoader):
        """Tells the worker which files to watch. It keeps no bytecode, which can hide a quick edit."""

        def get_code(self, fullname: str) -> CodeType:
            source = self.get_data(self.path)
            if os.getpid() == process:
                channel.send({"imported": self.path, "digest": hashlib.sha256(source).hexdigest()})
            if b"\0" in source:
                raise SyntaxError(f"{self.path} is not saved as UTF-8")
            code: CodeType = compile(source, self.path, "exec", dont_inherit=True)
            return code

    def find_in(folder: str) -> machinery.FileFinder:
        if not (folder + os.sep).startswith(root + os.sep) or "site-packages" in folder[len(root):]:
            raise ImportError
        extensions = (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES)
        return machinery.FileFinder(folder, extensions, (Loader, machinery.SOURCE_SUFFIXES))

    process = os.getpid()
    sys.path_hooks.insert(0, find_in)
    # These go last, so that a handler called whisper.py or random.py hides no library.
    sys.path.extend(dict.fromkeys([os.path.dirname(path), root]))
    # Under its own name the module can be found again, by a neighbour or by multiprocessing.
    name = os.path.splitext(os.path.basename(path))[0]
    found = None if "." in name or name in sys.modules else importlib.util.find_spec(name)
    if not found or found.origin != path:
        name = _SPARE_NAME
        os.environ[_SPARE_PATH_VARIABLE] = path
    loader = Loader(name, path)
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    sys.argv = [path]
    loader.exec_module(module)
    client: Any = getattr(module, "client", None)
    if not callable(client):
        raise TypeError(
            f"client is of type {type(client).__name__}, and must be a function. "
            'If the file is a helper, start its name with "_".'
        )
    return _adapt(client)


class _SpareNameFinder:
    """Lets a process that multiprocessing spawned import the handler by its spare name."""

    def find_spec(self, name: str, path: object, target: object = None) -> Optional[machinery.ModuleSpec]:
        file = os.environ.get(_SPARE_PATH_VARIABLE)
        return importlib.util.spec_from_file_location(name, file) if file and name == _SPARE_NAME else None


def _ignore_stop_signals() -> None:
    """A service manager signals every process at once, while the worker still drains its jobs."""
    # Programs would inherit SIG_IGN, but they do not inherit a function.
    usual = {number: signal.signal(number, lambda *_: None) for number in (signal.SIGINT, signal.SIGTERM)}
    if sys.platform != "win32":
        def restore() -> None:
            for number, handler in usual.items():
                signal.signal(number, handler)
            signal.pthread_sigmask(signal.SIG_UNBLOCK, usual)

        # multiprocessing ends its forks with SIGTERM, which must wait until a new fork can act on it.
        os.register_at_fork(
            before=lambda: signal.pthread_sigmask(signal.SIG_BLOCK, usual),
            after_in_parent=lambda: signal.pthread_sigmask(signal.SIG_UNBLOCK, usual),
            after_in_child=restore,
        )


def _main(path: str, root: str, max_bytes: str) -> None:
    global _worker
    sys.modules["stonyx"] = sys.modules[__name__]
    channel = _Channel(int(max_bytes))
    _ignore_stop_signals()
    faulthandler.enable()
    _worker = _Worker(channel)
    try:
        client = _load(path, root, channel)
    except BaseException as error:
        channel.send({"loadFailure": _describe(error)})
        return
    channel.send({"ready": True})
    _worker.serve(client)


if __name__ == "__main__":
    _main(*sys.argv[1:])
elif __name__ == "__mp_main__":
    sys.meta_path.append(_SpareNameFinder())
