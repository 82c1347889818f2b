"""The one error that users' input causes."""

from vocqa.i18n import Text, _


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cause."""

    def __init__(self, cause: Text, place: object = None) -> None:
        super().__init__(cause, place)
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        if self.place is None:
            return str(self.cause)
        return _("{place}: {cause}", place=self.place, cause=self.cause)


def os_reason(error: OSError) -> Text:
    """Why the system refused a file, in the user's language where we know the case."""
    reasons = {
        FileNotFoundError: Text("there is no such file or folder"),
        PermissionError: Text("permission is denied, or another program has it open"),
        IsADirectoryError: Text("it is a folder, not a file"),
        NotADirectoryError: Text("part of the path is a file, not a folder"),
        FileExistsError: Text("it is a file, not a folder"),
    }
    return reasons.get(type(error), Text("the system reports: {reason}", reason=error.strerror or error))
