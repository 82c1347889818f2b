from django.urls import path

from vocqa.server import page_routes, pages, web  # noqa: F401  # the pages register themselves
from vocqa.server.accounts.pages import login, logout
from vocqa.server.api import api
from vocqa.server.chromatograms import pages as chromatogram_pages  # noqa: F401
from vocqa.server.metrics import healthz, metrics
from vocqa.server.operations import pages as operations_pages  # noqa: F401

urlpatterns = [
    path("api/v1/", api.urls),
    *(path(view.__name__, view) for view in (login, logout, healthz, metrics)),
    *page_routes.urlpatterns,
]
handler400, handler404, handler500 = web.malformed, web.absent, web.failed
