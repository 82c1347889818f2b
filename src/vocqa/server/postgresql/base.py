"""PostgreSQL with SQLite's ways, so that the rest of the server, and every digest, is the same on both.

Writers take turns, text and JSON come back as they were given, and a lost connection is opened again.
"""

import json
from collections.abc import Callable
from typing import Any, ClassVar

from django.db import OperationalError, transaction
from django.db.backends.postgresql import base, operations

_WRITERS_TURN = "SELECT pg_advisory_xact_lock(0, 0)"  # apart from the locks with one key, which have names
_ESCAPE = "\uffff"  # PostgreSQL's text cannot hold NUL. This is no character, so real text stays as it is.


def _escaped(value: Any) -> Any:
    if isinstance(value, str):
        return value.replace(_ESCAPE, f"{_ESCAPE}1").replace("\0", f"{_ESCAPE}0")
    return [_escaped(each) for each in value] if isinstance(value, list | tuple) else value


def _unescaped(value: str | None, *_about: object) -> str | None:
    return value and value.replace(f"{_ESCAPE}0", "\0").replace(f"{_ESCAPE}1", _ESCAPE)


class DatabaseOperations(operations.DatabaseOperations):
    def adapt_json_value(self, value: Any, encoder: Any) -> Any:
        return json.dumps(value, cls=encoder)

    def get_db_converters(self, expression: Any) -> list[Any]:
        is_text = expression.output_field.get_internal_type() in ("CharField", "TextField")
        return [*super().get_db_converters(expression), *[_unescaped] * is_text]


class DatabaseWrapper(base.DatabaseWrapper):
    ops_class = DatabaseOperations
    # jsonb would reorder keys and rewrite numbers. So no query may look into JSON, except as text.
    data_types: ClassVar[dict[str, Any]] = base.DatabaseWrapper.data_types | {  # type: ignore[misc]
        "JSONField": "text",
        "CharField": "text",
        "IntegerField": "bigint",
    }
    pins = 0  # locks and snapshots, which a new connection would lack

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.execute_wrappers.append(self._run)

    def _run(self, execute: Callable[..., Any], sql: str, values: Any, many: bool, context: Any) -> Any:
        if self.in_atomic_block or not sql.startswith(("INSERT", "UPDATE", "DELETE")):
            return execute(sql, _escaped(values), many, context)
        with transaction.atomic(self.alias):
            return execute(sql, _escaped(values), many, context)

    def _set_autocommit(self, autocommit: bool) -> None:
        """A transaction begins. What it checks still holds when it writes, and ids are committed in their order."""
        super()._set_autocommit(autocommit)  # type: ignore[misc]
        if not autocommit:
            try:
                with self.wrap_database_errors:
                    self.connection.execute(_WRITERS_TURN)
            except BaseException:
                self.connection.close()
                raise

    def ensure_connection(self) -> None:
        if self.connection is not None and self.connection.closed and not self.in_atomic_block:
            self.connection = None
        if self.connection is None and self.pins:
            raise OperationalError("the connection was lost")
        super().ensure_connection()

    def _cursor(self, name: str | None = None) -> Any:
        self.ensure_connection()
        return super()._cursor(name)  # type: ignore[misc]
