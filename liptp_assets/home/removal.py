"""Taking a dataset, or a study that has lost its datasets, out of the home."""

from liptp_assets.home.index import refresh_index
from liptp_assets.home.layout import Home
from liptp_assets.home.partition import Partition
from liptp_assets.home.publishing import withdraw
from liptp_assets.home.store import Store


def remove(home: Home, owner: Partition) -> None:
    """The inputs stay, as do the history and what people saved among the results."""
    store = Store(home)
    with home.lock(owner):
        withdraw(home, owner)
        home.note(owner).unlink(missing_ok=True)
        store.discard(home.stored(owner))
    refresh_index(home)


def remove_if_deserted(home: Home, owner: Partition) -> bool:
    """Remove a study without datasets, or a folder that left the inbox before it gave anything."""
    if owner.level == "study":
        is_deserted = not home.related(owner, "dataset")
    else:
        is_gone = home.is_in_inbox(owner) and home.folder_of(owner) is None
        is_deserted = is_gone and not any(home.stored(owner).glob("*/record.json"))
    if is_deserted:
        remove(home, owner)
    return is_deserted
