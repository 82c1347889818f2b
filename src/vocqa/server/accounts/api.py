"""Users, one's own password, and API tokens."""

from typing import Annotated, Any

from django.contrib.auth import update_session_auth_hash
from ninja import Field, Query, Router, Schema

from vocqa.server.accounts import logins, users
from vocqa.server.accounts.access import Request, needs
from vocqa.server.accounts.models import Role, Token, User
from vocqa.server.refusals import not_found
from vocqa.server.schemas import Body, Name, Page, Paging

router = Router(tags=["accounts"])
Password = Annotated[str, Field(max_length=1000)]
Stations = Annotated[list[Name] | None, Field(description="Their codes, or null for all stations")]


class Account(Schema):
    name: str
    role: str
    stations: list[str] | None
    is_active: bool


class NewUser(Body):
    name: Name
    role: Role
    password: Password
    stations: Stations


class UserChange(Body):
    role: Role = "viewer"
    stations: Stations = None
    is_active: bool = True


class NewPassword(Body):
    password: Password


class OwnPassword(NewPassword):
    current: Password


class NewToken(Body):
    name: Name


class TokenState(Schema):
    id: int
    name: str
    by: str
    at: str
    is_revoked: bool


class IssuedToken(Schema):
    id: int
    token: str


@router.get("/users", response=Page[Account])
def list_users(request: Request, paging: Query[Paging]) -> Any:
    return paging.of(User.objects.order_by("name"))


@router.post("/users", response={201: Account})
def add_user(request: Request, body: NewUser) -> Any:
    return users.add_user(request.user.name, body.name, body.role, body.password, body.stations)


@router.patch("/users/{name}", response=Account)
def change_user(request: Request, name: Name, body: UserChange) -> Any:
    """Only the keys that are given change."""
    return users.change_user(request.user.name, name, **body.model_dump(exclude_unset=True))


@router.put("/users/{name}/password", response=Account)
def reset_password(request: Request, name: Name, body: NewPassword) -> Any:
    return users.set_password(request.user.name, name, body.password)


@router.get("/me", response=Account, auth=needs("read"))
def own_account(request: Request) -> Any:
    return request.user


@router.put("/me/password", response=Account, auth=needs("read"))
def change_password(request: Request, body: OwnPassword) -> Any:
    """It ends the user's other sessions."""
    name = logins.check(request, request.user.name, body.current).name
    request.user = users.set_password(name, name, body.password)
    if request.session.session_key:
        update_session_auth_hash(request, request.user)
    return request.user


def tokens_of(user: User) -> Any:
    """An administrator has everybody's."""
    return Token.objects.filter(**{} if user.may("administer") else {"user": user}).order_by("is_revoked", "-id")


@router.get("/tokens", response=Page[TokenState], auth=needs("read"))
def list_tokens(request: Request, paging: Query[Paging]) -> Any:
    return paging.of(tokens_of(request.user))


@router.post("/tokens", response={201: IssuedToken}, auth=needs("read")[1:])
def add_token(request: Request, body: NewToken) -> Any:
    """It acts as its user, and is shown only now. A token cannot make another, which would outlive its revocation."""
    token, secret = users.add_token(request.user, body.name)
    return {"id": token.pk, "token": secret}


@router.delete("/tokens/{int:id}", response=TokenState, auth=needs("read"))
def revoke_token(request: Request, id: int) -> Any:
    if not (token := tokens_of(request.user).filter(id=id).first()):
        raise not_found()
    users.revoke_token(request.user.name, token)
    return token
