"""Lets Ctrl-C through while the kernel works on a book that will be thrown away if it does."""

import threading
from collections.abc import Callable
from concurrent.futures import Future


def abandonably(work: Callable[[], None]) -> None:
    """Waits for `work`, which releases the GIL. An interrupt leaves it to end by itself, or with the process."""
    done: Future[None] = Future()

    def run() -> None:
        try:
            work()
            done.set_result(None)
        except Exception as error:
            done.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    done.result()
