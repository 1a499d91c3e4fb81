"""End promptly on Ctrl-C, even within one long call to a library, which Python's own handler would wait for."""

import logging
import os
import signal
import socket
import sys
import threading
import time

INTERRUPTED = 130
GRACE_SECONDS = 0.5  # for the main thread to stop in the ordinary way


def watch() -> None:
    """Start the watchdog. Only the main thread of a process that is ours may call this."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:  # such as under nohup
        return
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.fileno(), warn_on_full_buffer=False)
    threading.Thread(target=_wait, args=(receiver, sender), name="gpucn-interrupts", daemon=True).start()


def _wait(receiver: socket.socket, _keep_open: socket.socket) -> None:
    while receiver.recv(1) != bytes([signal.SIGINT]):
        pass
    for name in ("asyncio", "distributed", "tornado"):  # a cluster logs a traceback for each wait that is cut short
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    time.sleep(GRACE_SECONDS)
    if streams := sys.modules.get("gpucn.io.streams"):
        streams.discard_drafts()
    os.write(2, b"\x1b[?25h" * os.isatty(2) + b"error: interrupted\n")  # a progress bar hides the cursor
    os._exit(INTERRUPTED)
