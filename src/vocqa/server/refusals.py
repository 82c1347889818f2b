"""Requests that are understood, and refused."""

from vocqa.errors import InputError
from vocqa.i18n import Text


class RefusedError(InputError):
    def __init__(self, status: int, cause: Text) -> None:
        super().__init__(cause)
        self.status = status


def not_found() -> RefusedError:
    return RefusedError(404, Text("There is no such page or record."))


def too_large(most: int) -> RefusedError:
    return RefusedError(413, Text("The request is larger than {size} MB. Split it.", size=most // 2**20))
