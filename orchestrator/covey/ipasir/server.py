"""The process that does the work of a client's solvers, each on a thread of its own.

All messages are 32-bit integers. On standard input the client sends a solver's number and a call's
number. Call 0 opens the solver, and has its socket attached. Any other call is to be terminated.

On a solver's socket, a request is the call's number, the largest variable, the length of the
longest lemma that is wanted, the lengths of the new clauses and of the assumptions, and then those
two. A reply is its kind, its length and its literals. Any number of replies with lemmas come before
the one with the answer, whose kind is IPASIR's own code.
"""

from __future__ import annotations

import contextlib
import json
import logging
import os
import socket
import struct
import sys
import threading
from array import array
from typing import Any, NoReturn

from covey_adapters.errors import MAX_VARIABLES, CoveyError

from ..config.exclusions import Feature
from ..config.settings import SPECS, Settings, SettingsError
from ..resident.formula import Literals
from ..resident.limits import Limits
from ..tasks.calls.dispatcher import Dispatcher

_CONTROL, _REQUEST, _REPLY = map(struct.Struct, ("2i", "5i", "2i"))
_LEMMAS, _CODES = 1, {True: 10, False: 20, None: 0}


class _Solver(threading.Thread):
    def __init__(self, channel: socket.socket, settings: Settings) -> None:
        super().__init__(daemon=True)
        self._channel, self._dispatcher = channel, Dispatcher(settings, contextlib.nullcontext)
        self._call = self._terminated = 0

    def terminate(self, call: int) -> None:
        self._terminated = call
        self._dispatcher.end_slice()

    def run(self) -> None:
        with self._channel, self._channel.makefile("rb") as requests:
            try:
                while len(header := requests.read(_REQUEST.size)) == _REQUEST.size:
                    self._call, variables, longest, entries, count = _REQUEST.unpack(header)
                    if variables > MAX_VARIABLES:
                        raise CoveyError(f"{variables:,} is over the limit of {MAX_VARIABLES:,}")
                    self._dispatcher.formula.extend_packed(requests.read(4 * entries), variables)
                    self._answer(array("i", requests.read(4 * count)), longest)
            except ConnectionError:
                pass  # The client has been killed.
            except (CoveyError, MemoryError) as error:
                _fail(error)
            finally:
                self._dispatcher.close()

    def _answer(self, assumptions: Literals, longest: int) -> None:
        self._dispatcher.listen(longest, lambda lemmas: self._reply(_LEMMAS, lemmas.flat))
        result = self._dispatcher.decide(
            assumptions, Limits(), lambda: self._terminated >= self._call
        )
        # Only the client may end a call, since it could take any other unknown for an answer.
        if result.satisfiable is None and self._terminated < self._call:
            raise CoveyError(f"the answer is unknown ({result.reason})")
        self._reply(_CODES[result.satisfiable], result.literals)

    def _reply(self, kind: int, literals: Literals) -> None:
        self._channel.sendall(_REPLY.pack(kind, len(literals)) + literals.tobytes())


def serve() -> NoReturn:
    os.closerange(3, os.sysconf("SC_OPEN_MAX"))  # The client's own files must not stay open here.
    logging.getLogger("covey").addHandler(logging.NullHandler())
    control, solvers = socket.socket(fileno=0), dict[int, _Solver]()
    try:
        settings = _settings()
        while True:
            message, channels, _, _ = socket.recv_fds(control, _CONTROL.size, 1)
            if not message:
                break
            number, call = _CONTROL.unpack(message)
            if channels:
                solvers = {key: each for key, each in solvers.items() if each.is_alive()}
                solvers[number] = _Solver(socket.socket(fileno=channels[0]), settings)
                solvers[number].start()
            elif number in solvers:
                solvers[number].terminate(call)
    except CoveyError as error:
        _fail(error)
    os._exit(0)  # If the client was killed, the launcher sees this, and ends all workers.


def _settings() -> Settings:
    """Each setting has a variable of the environment, such as COVEY_JOBS or COVEY_CONFIG."""
    given: dict[str, Any] = {}
    for name in SPECS:
        if text := os.environ.get(f"COVEY_{name.upper()}"):
            given[name] = text
            with contextlib.suppress(ValueError):
                given[name] = json.loads(text)
    settings = Settings.gather(given)
    settings.refuse_exclusions(Feature.SOLVER)
    if settings.time_limit:
        raise SettingsError("an IPASIR solver takes no time limit; use ipasir_set_terminate")
    return settings


def _fail(error: Exception) -> NoReturn:
    print(f"covey: error: {str(error) or 'out of memory'}", file=sys.stderr, flush=True)
    os._exit(1)
