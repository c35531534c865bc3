"""Keeps SQLite connections open, through SQLAlchemy's own event for making them.

Dagster opens its database anew for each of a dataset's thousands of queries. SQLite then reads
the schema each time, and on closing folds its log back into the database.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

from sqlalchemy import Engine, event

_MOST_IDLE = 8  # There is a database per run, so a long batch must let go of the earlier ones.


@contextmanager
def reusing_connections() -> Iterator[None]:
    """For a process that is liptp's alone."""
    idle: list[Any] = []
    lock, is_reusing = Lock(), True

    class Reusable(sqlite3.Connection):
        path = ""

        def close(self) -> None:
            with lock:
                idle.append(self)
                while len(idle) > _MOST_IDLE * is_reusing:
                    sqlite3.Connection.close(idle.pop(0))

    def connect(dialect: Any, _: Any, arguments: Any, options: dict[str, Any]) -> Any:
        if dialect.name != "sqlite":
            return None
        with lock:
            for index, each in enumerate(idle):
                if each.path == arguments[0]:
                    return idle.pop(index)
        options = options | {"check_same_thread": False, "timeout": 30, "factory": Reusable}
        connection = sqlite3.connect(*arguments, **options)
        connection.path = arguments[0]
        # With a write-ahead log this cannot corrupt; a power cut may lose the last events.
        connection.execute("PRAGMA synchronous=NORMAL")
        return connection

    event.listen(Engine, "do_connect", connect)
    try:
        yield
    finally:
        event.remove(Engine, "do_connect", connect)
        with lock:
            is_reusing = False
            while idle:
                sqlite3.Connection.close(idle.pop())
