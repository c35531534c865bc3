"""Cuts the time that Dagster's SQLite storage takes. The databases stay as Dagster makes them.

For each query, that storage builds an SQLAlchemy engine, compiles the query anew, and on closing
makes SQLite fold its log back into the database. For each database it loads all migration scripts.
A dataset's runs make over a thousand queries.
"""

import functools
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest import mock

from alembic.script import ScriptDirectory
from dagster._core.storage.event_log.sqlite import sqlite_event_log
from dagster._core.storage.runs.sqlite import sqlite_run_storage
from sqlalchemy import Engine, create_engine, event

_OPEN_DATABASES = 8  # One per run, so a long batch must let go of the earlier ones.
_load_scripts = functools.cache(ScriptDirectory.from_config)


@contextmanager
def reusing_connections() -> Iterator[None]:
    engines: dict[str, Engine] = {}

    def shared_engine(url: str, **_: Any) -> Engine:
        engine = engines.pop(url, None) or _lasting_engine(url)
        engines[url] = engine
        if len(engines) > _OPEN_DATABASES:
            Engine.dispose(engines.pop(next(iter(engines))))
        return engine

    with ExitStack() as patches:
        for module in (sqlite_event_log, sqlite_run_storage):
            patches.enter_context(mock.patch.object(module, "create_engine", shared_engine))
        patches.enter_context(mock.patch.object(ScriptDirectory, "from_config", _load_scripts))
        try:
            yield
        finally:
            for engine in engines.values():
                Engine.dispose(engine)


def _lasting_engine(url: str) -> Engine:
    engine = create_engine(url, connect_args={"timeout": 30})
    # With a write-ahead log this cannot corrupt; a power cut may lose the last events.
    event.listen(engine, "connect", lambda db, _: db.execute("PRAGMA synchronous=NORMAL"))
    engine.dispose = lambda close=True: None  # type: ignore[method-assign]
    return engine
