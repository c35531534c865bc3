"""Finding all that is wrong with a folder before giving up."""

from collections.abc import Iterator
from contextlib import contextmanager

from liptp_assets.errors import IncompleteDatasetError, InputError


class Problems(list[InputError]):
    """The faults found so far."""

    @contextmanager
    def collect(self) -> Iterator[None]:
        """Note the block's `InputError` and go on after the block."""
        try:
            yield
        except InputError as error:
            self.append(error)

    @property
    def messages(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(line for error in self for line in str(error).split("\n")))

    def raise_all(self) -> None:
        """Raise one error with a line per fault, if there are any."""
        if self:
            may_arrive = all(isinstance(error, IncompleteDatasetError) for error in self)
            raise (IncompleteDatasetError if may_arrive else InputError)("\n".join(self.messages))
