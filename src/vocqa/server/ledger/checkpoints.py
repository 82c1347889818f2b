"""Signed statements of the chain's head. Kept elsewhere, they show a chain that was rewritten as a whole."""

import secrets
from pathlib import Path
from typing import Annotated, Literal

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from pydantic import BaseModel, Field, ValidationError

from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.readers.files import content_of
from vocqa.server.ledger.chain import canonical, record
from vocqa.server.store import secret


class Checkpoint(BaseModel):
    format: Literal[1] = 1
    number: Annotated[int, Field(ge=1, lt=2**63)]
    at: str
    hash: str
    key: str
    signature: str = ""

    @property
    def file_name(self) -> str:
        """A chain that was rewritten cannot overwrite a checkpoint of the old one."""
        return f"checkpoint-{self.number}-{self.hash[:8]}.json"

    def message(self) -> bytes:
        return canonical(self.model_dump(exclude={"signature"}))

    def is_signed(self) -> bool:
        try:
            Ed25519PublicKey.from_public_bytes(bytes.fromhex(self.key)).verify(
                bytes.fromhex(self.signature), self.message()
            )
        except (InvalidSignature, ValueError):
            return False
        return True


def make_checkpoint(by: str) -> Checkpoint:
    """The entry that it states names the key, so no other key can sign for it."""
    key = Ed25519PrivateKey.from_private_bytes(bytes.fromhex(secret("signing.key", lambda: secrets.token_hex(32))))
    entry = record(by, "checkpoint", subject=key.public_key().public_bytes_raw().hex())
    checkpoint = Checkpoint(number=entry.number, at=entry.at, hash=entry.hash, key=entry.subject)
    return checkpoint.model_copy(update={"signature": key.sign(checkpoint.message()).hex()})


def read_checkpoint(path: Path) -> Checkpoint:
    try:
        checkpoint = Checkpoint.model_validate_json(content_of(path).removeprefix(b"\xef\xbb\xbf"))
    except ValidationError:
        raise InputError(Text("this is no checkpoint of vocqa"), path) from None
    if not checkpoint.is_signed():
        raise InputError(Text("the checkpoint does not match its signature"), path)
    return checkpoint
