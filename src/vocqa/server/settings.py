"""Django's settings. `store.open_store` fills in those that come from the environment."""

from importlib.metadata import distribution
from pathlib import Path

_HERE = Path(__file__).parent

DATA = Path()
SECRET_KEY = ""
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]"]
DEFAULT_LANGUAGE = "zh"
MOST_UPLOAD_BYTES = 64 * 2**20
DATA_UPLOAD_MAX_MEMORY_SIZE = 4 * 2**20
DATA_UPLOAD_MAX_NUMBER_FILES = 50

INSTALLED_APPS = [
    "django.contrib.contenttypes",
    "django.contrib.auth",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    *(
        f"vocqa.server.{app}"
        for app in ("ledger", "accounts", "stations", "quality", "review", "link", "operations", "chromatograms")
    ),
]
# Only the login machinery of these two is used, so they need no tables.
MIGRATION_MODULES = {"contenttypes": None, "auth": None}
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "vocqa.server.middleware.around_requests",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
]
ROOT_URLCONF = "vocqa.server.urls"
CSRF_FAILURE_VIEW = "vocqa.server.web.csrf_failure"

DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
TIME_ZONE = None  # the machine's own
USE_I18N = False

AUTH_USER_MODEL = "accounts.User"
SESSION_COOKIE_NAME, CSRF_COOKIE_NAME = "vocqa-session", "vocqa-csrf"
SESSION_COOKIE_AGE = 12 * 3600

STATIC_URL = "/static/"
STATICFILES_DIRS = [_HERE / "static", ("plotly", str(distribution("plotly").locate_file("plotly/package_data")))]
STATICFILES_FINDERS = ["django.contrib.staticfiles.finders.FileSystemFinder"]
WHITENOISE_USE_FINDERS = True
WHITENOISE_ALLOW_ALL_ORIGINS = False

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "handlers": {"stderr": {"()": "vocqa.server.logs.handler"}},
    "root": {"handlers": ["stderr"]},
    "loggers": {"vocqa": {"level": "INFO"}},
}
