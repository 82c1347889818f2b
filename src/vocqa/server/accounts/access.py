"""Who may do what, and where. Every route names its permission, and a `code` in its path is a station."""

from django.db.models import QuerySet
from django.http import HttpRequest
from ninja.security import HttpBearer, SessionAuth
from ninja.security.base import AuthBase

from vocqa.i18n import Text
from vocqa.server.accounts.models import Permission, User
from vocqa.server.accounts.users import owner_of
from vocqa.server.refusals import RefusedError, not_found
from vocqa.server.stations.models import Station


class Request(HttpRequest):
    """As `authorise` leaves it."""

    user: User
    station: Station


def stations_of(user: User) -> QuerySet[Station]:
    stations = Station.objects.order_by("code")
    return stations if user.stations is None else stations.filter(code__in=user.stations)


def authorise(request: HttpRequest, user: User, permission: Permission) -> User:
    request.user = user
    if request.resolver_match and (code := request.resolver_match.kwargs.get("code")):
        # Somebody else's station looks like one that does not exist.
        if not (station := stations_of(user).filter(code=code).first()):
            raise not_found()
        request.station = station  # type: ignore[attr-defined]
    if not user.may(permission):
        raise RefusedError(403, Text("Your role does not allow this."))
    return user


class ApiToken(HttpBearer):
    permission: Permission

    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        return (user := owner_of(token)) and authorise(request, user, self.permission)


class Session(SessionAuth):
    permission: Permission

    def __call__(self, request: HttpRequest) -> User | None:
        if not isinstance(request.user, User) or "Authorization" in request.headers:
            return None
        super().__call__(request)  # the CSRF check
        return authorise(request, request.user, self.permission)


def needs(permission: Permission) -> list[AuthBase]:
    token, session = ApiToken(), Session()
    token.permission = session.permission = permission
    return [token, session]
