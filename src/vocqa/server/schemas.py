"""What the API's routes share: checked texts, periods, pages and uploads."""

import re
import tomllib
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import Annotated, Any, Generic, TypeVar

from django.core.files.uploadedfile import UploadedFile
from django.db.models import QuerySet
from ninja import Field, Schema
from pydantic import AfterValidator, BaseModel, ConfigDict, StringConstraints

from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.readers.files import HeldFile
from vocqa.server.clock import day_of
from vocqa.watching import compound_id

Item = TypeVar("Item")
MOST_DAYS = 400


def _reason(text: str) -> str:
    if not text:
        raise InputError(Text("A reason is required."))
    return text


_PRINTABLE = r"^[^\x00-\x08\x0b\x0c\x0e-\x1f]*$"
Line = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200, pattern=_PRINTABLE)]
Name = Annotated[Line, StringConstraints(min_length=1)]
Remark = Annotated[str, StringConstraints(strip_whitespace=True, max_length=2000, pattern=_PRINTABLE)]
Reason = Annotated[Remark, AfterValidator(_reason)]
CompoundId = Annotated[Line, AfterValidator(compound_id)]
Date = Annotated[date, Field(ge=date(1900, 1, 1), le=date(2200, 1, 1))]
Seen = Annotated[int, Field(ge=0, lt=2**62, description="`seen` of the list that this was decided from")]
Toml = Annotated[str | None, Field(max_length=200_000, description="Takes the place of all the settings")]


def parse_toml(text: str | None) -> dict[str, Any]:
    try:
        return tomllib.loads(text or "")
    except (ValueError, RecursionError) as error:
        cause = Text("this is not valid TOML ({reason}). Chinese keys need quotation marks.", reason=error)
        raise InputError(cause) from None


class Body(BaseModel):
    """A misspelt key is refused, not ignored."""

    model_config = ConfigDict(extra="forbid")


class Dates(BaseModel):
    """Days of the station's time, the last one included."""

    start: Date
    end: Date

    def days(self, most: int = MOST_DAYS) -> range:
        days = range(day_of(self.start), day_of(self.end) + 1)
        if not 0 < len(days) <= most:
            raise InputError(Text("A period must end after it starts, and have at most {most} days.", most=most))
        return days


class Page(BaseModel, Generic[Item]):
    count: int
    items: list[Item]


class Paging(Schema):
    offset: Annotated[int, Field(ge=0, le=10**9)] = 0
    limit: Annotated[int, Field(ge=1, le=1000)] = 100

    def of(
        self, rows: QuerySet[Any, Any] | Sequence[Any], make: Callable[[Any], Any] = lambda row: row
    ) -> dict[str, Any]:
        count = rows.count() if isinstance(rows, QuerySet) else len(rows)
        return {"count": count, "items": list(map(make, rows[self.offset : self.offset + self.limit]))}


def held(files: Iterable[UploadedFile]) -> list[HeldFile]:
    return [HeldFile.of(re.sub(r"[\x00-\x1f:]", "_", file.name or "file"), file.read()) for file in files]
