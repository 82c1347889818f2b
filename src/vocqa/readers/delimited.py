"""CSV, TSV and other delimited text."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import polars as pl

from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.readers.grid import Grid, check_cells

_DELIMITERS = ("\t", ";", "|", ",", "，")
_DATE_AND_CLOCK = re.compile(r"(\d[-/.]\d+[-/.]\d+|\d{8}) +(?=\d{1,2}:\d\d)")


def _lines(text: str) -> Iterator[str]:
    # Lazily, since a list of lines or a StringIO would copy a large file.
    return (found[0] for found in re.finditer(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+", text))


def _delimiter(sample: list[str]) -> str | None:
    """The delimiter that splits the most lines into the same number of fields. None means blanks."""
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in sample]
    agreeing = {
        delimiter: max(Counter(filter(None, (line.count(delimiter) for line in unquoted))).values(), default=0)
        for delimiter in _DELIMITERS
    }
    # Of equals the first wins: a decimal comma may be in every line too.
    best = max(_DELIMITERS, key=lambda delimiter: agreeing[delimiter])
    if not (most := agreeing[best]):
        return None
    if best == "\t" and all(re.search(r",\"?\t|\t\"?,|^\"?\t.*,", line) for line in sample[-3:]):
        return ","  # exporters pad cells with a tab to stop Excel from reformatting them
    by_blanks = Counter(len(line.split()) for line in sample).most_common(1)[0]
    return None if most < len(sample) / 2 and by_blanks[0] > 1 and by_blanks[1] > most else best


def _split_on_blanks(text: str, sample: list[str]) -> Iterator[list[str]]:
    def split(line: str, join_clock: bool) -> list[str]:
        line = _DATE_AND_CLOCK.sub(r"\1T", line) if join_clock else line
        return [field.strip('"') for field in re.findall(r'"[^"]*"|\S+(?: +[(（\[][^)）\]]*[)）\]])?', line)]

    # "2023-01-01 08:00" is one field under one heading, and two under two.
    headings = [line for line in sample if not _DATE_AND_CLOCK.search(line)]
    join_clock = len(split(sample[-1], False)) not in {len(split(line, False)) for line in headings}
    return (split(line, join_clock) for line in _lines(text))


def read_delimited(text: str, name: str) -> Grid:
    sample = list(islice((line for line in _lines(text) if not line.isspace()), 200))
    declared = re.fullmatch(r'"?sep=(.)"?\s*', sample[0])
    delimiter = declared[1] if declared else _delimiter(sample)
    open_ended = not text.endswith(("\n", "\r"))
    if delimiter is None:
        return replace(Grid.from_rows(name, "", _split_on_blanks(text, sample)), open_ended=open_ended)
    if '"' not in text and text.count("\r") == text.count("\r\n"):
        # With nothing quoted, splitting is all there is to do, and Polars does it many times faster.
        check_cells(text.count(delimiter) + text.count("\n"), name)
        fields = pl.Series([text.removesuffix("\n")]).str.split("\n").explode().str.split(delimiter)
        grid = Grid.from_fields(name, "", [fields.explode()], fields.list.len().to_numpy().astype(np.int64))
        return replace(grid, lines=range(1, len(fields) + 1), open_ended=open_ended)
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    lines: list[int] = []

    def rows() -> Iterator[list[str]]:
        row: list[str] = []
        done = 0
        try:
            for row in reader:
                lines.append(done + 1)
                if reader.line_num - done > 1 and any(field.count(delimiter) > 3 for field in row):
                    raise csv.Error  # a stray quote has swallowed the lines after it
                done = reader.line_num
                yield row
            if text[text.rstrip().rfind("\n") + 1 :].count('"') % 2 and done == lines[-1]:
                done -= 1
                raise csv.Error
        except csv.Error:
            cause = Text("line {line} opens a quotation mark that is not closed; the file may be truncated")
            raise InputError(cause.fill(line=done + 1), name) from None

    return replace(Grid.from_rows(name, "", rows()), lines=lines, open_ended=open_ended)
