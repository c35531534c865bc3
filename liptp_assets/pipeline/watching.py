"""One look at the inbox and the store, which decides what the sensor starts."""

import time
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from liptp_assets.errors import IncompleteDatasetError, InputError
from liptp_assets.pipeline.digests import digest, file_state
from liptp_assets.pipeline.home import Home
from liptp_assets.pipeline.partition import Partition
from liptp_assets.pipeline.planning import HURRIED_HASH_BYTES, Work, failing_work, next_work
from liptp_assets.pipeline.problems import (
    Problem,
    clear_problem,
    folder_state,
    input_state,
    read_problem,
    report_problem,
)
from liptp_assets.pipeline.removal import remove_if_deserted
from liptp_assets.pipeline.store import Store
from liptp_assets.pipeline.subject import Subject
from liptp_assets.readers.settings_file import load_settings
from liptp_assets.settings import Settings

MAX_ATTEMPTS = 3
PLANNING_SECONDS = 20  # Dagster ends a tick after 60. What is left over waits for the next one.


@dataclass
class Memory:
    """What the sensor keeps between ticks. Losing it costs one slow tick, and reruns nothing.

    Attributes
    ----------
    folders
        Per folder in the inbox: its state, and since when, or None once it has been entered.
    settled
        Per dataset or study with nothing to do: the state of the store when that was found.
    attempts
        Per dataset or study: the work last asked for, and how often in a row.
    problems
        Per dataset or study: why it has no current results.
    """

    folders: dict[str, list[Any]] = field(default_factory=dict)
    settled: dict[str, str] = field(default_factory=dict)
    attempts: dict[str, list[Any]] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)


class Watcher:
    """After `look`, ``work`` is to be started and ``memory`` to be kept for the next look."""

    def __init__(self, home: Home, memory: Memory, running: Collection[Partition]) -> None:
        self.home, self.memory, self.running = home, memory, running
        self.work: list[Work] = []
        self.copying: list[str] = []
        self.touched: list[Partition] = []
        self.incomplete: dict[Partition, str] = {}
        self._store = Store(home)
        self._deadline = time.monotonic() + PLANNING_SECONDS

    def look(self, now: float) -> "Watcher":
        self._look_at_inbox(now)
        held = {self.home.look_up("dataset", name) for name in self.copying}
        marks = {dataset: self._mark(dataset) for dataset in self.home.owners("dataset")}
        busy = [d for d, mark in marks.items() if d not in held and not self._attend(d, mark)]
        awaited = {study for dataset in busy for study in self.home.related(dataset, "study")}
        everything = digest(list(marks.values()), file_state(self.home.root / "liptp.toml"))
        studies = self.home.owners("study")
        for study in studies:
            if study not in awaited:
                self._attend(study, everything + self._mark(study))
        present = {owner.path for owner in [*marks, *studies]}
        for table in (self.memory.settled, self.memory.attempts, self.memory.problems):
            for path in table.keys() - present:
                del table[path]
        return self

    def _mark(self, owner: Partition) -> str:
        return "-".join(map(str, file_state(self._store.change_mark(owner))))

    def _look_at_inbox(self, now: float) -> None:
        before, self.memory.folders = self.memory.folders, {}
        for folder in self.home.inbox_folders():
            try:
                state = folder_state(self.home, folder)
            except OSError:  # It is being moved, or is not ours to read yet.
                state = f"unreadable at {now}"
            earlier_state, since = before.pop(folder.name, (None, None))
            if state != earlier_state:
                since = now
            elif since is not None and now - since >= quiet_seconds(self.home):
                self._store.mark_changed(self.home.enter_dataset(folder))
                since = None
            self.memory.folders[folder.name] = [state, since]
            if since is not None:
                self.copying.append(folder.name)
        for name in before:
            if departed := self.home.look_up("dataset", name):
                self._store.mark_changed(departed)

    def _attend(self, owner: Partition, mark: str) -> bool:
        """Ask for the owner's next work. Returns whether it is at rest."""
        if self.memory.settled.get(owner.path) == mark:
            return True
        if owner in self.running or self.home.is_locked(owner) or time.monotonic() > self._deadline:
            return False
        self.touched.append(owner)
        if work := self._within_attempts(owner, self._plan(owner)):
            self.work += work
            return False
        self.memory.settled[owner.path] = mark
        self.memory.attempts.pop(owner.path, None)
        self.memory.problems.pop(owner.path, None)
        if problem := read_problem(self.home, owner):
            self.memory.problems[owner.path] = problem.message
        return True

    def _plan(self, owner: Partition) -> list[Work]:
        if remove_if_deserted(self.home, owner):
            return []
        if owner.level == "dataset" and self.home.folder_of(owner) is None:
            clear_problem(self.home, owner)  # Archived: its results stay as they are.
            return []
        try:
            state = input_state(self.home, owner)
            if (problem := read_problem(self.home, owner)) and problem.input_state == state:
                return []
            subject = Subject(self.home, owner, max_hashed_bytes=HURRIED_HASH_BYTES)
            work = next_work(subject, keeps_overrides=True)
        except IncompleteDatasetError as error:
            self.incomplete[owner] = str(error)
            report_problem(self.home, owner, Problem(str(error), state))
            return []
        except Exception:  # Whatever it is, it shows best in a run, and must stop no other dataset.
            return [failing_work(owner)]
        if not work:
            clear_problem(self.home, owner)
        return work

    def _within_attempts(self, owner: Partition, work: list[Work]) -> list[Work]:
        """Give up on work that keeps dying. The schedule tries it again."""
        if not work:
            return work
        wanted = digest(repr(work), input_state(self.home, owner))
        earlier, count = self.memory.attempts.get(owner.path, (None, 0))
        count = count + 1 if earlier == wanted else 1
        self.memory.attempts[owner.path] = [wanted, count]
        if count <= MAX_ATTEMPTS:
            return work
        if read_problem(self.home, owner) is None:
            message = (
                f"{MAX_ATTEMPTS} runs in a row did not get it done, perhaps for lack of memory."
            )
            report_problem(self.home, owner, Problem(message))
        return []


def quiet_seconds(home: Home) -> float:
    try:
        return load_settings(None, home.root).quiet_seconds
    except InputError:  # Each dataset's run reports that.
        return Settings().quiet_seconds
