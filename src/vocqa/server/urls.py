from django.urls import path

from vocqa.server import pages, web
from vocqa.server.api import api

urlpatterns = [path("api/v1/", api.urls), *pages.urlpatterns]
handler400, handler404, handler500 = web.malformed, web.absent, web.failed
