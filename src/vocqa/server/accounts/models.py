from typing import Any, Literal

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.hashers import check_password
from django.db import models

from vocqa.i18n import Text
from vocqa.server.ledger.models import Sealed, Signed

Role = Literal["admin", "reviewer", "operator", "viewer"]
Permission = Literal["read", "operate", "review", "administer"]

ROLES = {
    "admin": Text("Administrator"),
    "reviewer": Text("Reviewer"),
    "operator": Text("Operator"),
    "viewer": Text("Viewer"),
}
_ALLOWED = {
    "read": tuple(ROLES),
    "operate": ("admin", "reviewer", "operator"),
    "review": ("admin", "reviewer"),
    "administer": ("admin",),
}


class User(AbstractBaseUser, Sealed):
    is_final = False
    USERNAME_FIELD = "name"

    name = models.CharField(max_length=40, unique=True)
    role = models.CharField(max_length=16)
    stations = models.JSONField(null=True)  # their codes, or null for all
    is_active = models.BooleanField(default=True)
    last_login = None  # the ledger has it

    objects = BaseUserManager["User"]()

    def may(self, permission: Permission) -> bool:
        return self.role in _ALLOWED[permission]

    def check_password(self, raw_password: Any) -> bool:
        """Django's own would save a stronger hash behind the ledger's back."""
        return check_password(raw_password, self.password)


class Token(Signed):
    is_final = False

    user = models.ForeignKey(User, models.PROTECT)
    name = models.TextField()
    digest = models.CharField(max_length=64, unique=True)
    is_revoked = models.BooleanField(default=False)
