"""A loopback port in front of a local server, which can cut every connection through it."""

import socket
import socketserver
import threading
from contextlib import suppress

from bdarma_ops.orchestration.services import HOST


class Relay(socketserver.ThreadingTCPServer):
    """`server` is a loopback port, or the path of a Unix socket."""

    daemon_threads = True

    def __init__(self, server: int | str) -> None:
        super().__init__((HOST, 0), socketserver.BaseRequestHandler)
        self.port, self._server, self._is_down, self._open = self.server_address[1], server, False, set()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def cut(self) -> None:
        self._is_down = True
        _hang_up(*self._open.copy())

    def mend(self) -> None:
        self._is_down = False

    def finish_request(self, near: socket.socket, _: object) -> None:
        is_unix = isinstance(self._server, str)
        with socket.socket(socket.AF_UNIX if is_unix else socket.AF_INET) as far:
            far.connect(self._server if is_unix else (HOST, self._server))
            self._open.add(near)
            if not self._is_down:
                threading.Thread(target=_copy, args=(far, near), daemon=True).start()
                _copy(near, far)
            self._open.discard(near)

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()


def _copy(source: socket.socket, target: socket.socket) -> None:
    with suppress(OSError):
        while data := source.recv(1 << 16):
            target.sendall(data)
    _hang_up(source, target)


def _hang_up(*sockets: socket.socket) -> None:
    for each in sockets:
        with suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
