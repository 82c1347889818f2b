"""A real PostgreSQL on loopback. With `--postgresql`, each data folder of a test has a database in it."""

import glob
import hashlib
import os
import shutil
import socket
import subprocess
import tempfile

import psycopg

running = None


def programs():
    found = shutil.which("initdb") or max(glob.glob("/usr/lib/postgresql/*/bin/initdb"), default=None)  # noqa: PTH207
    return found and os.path.dirname(found)  # noqa: PTH120


class Cluster:
    def __init__(self, options="-c fsync=off", within=None):
        self.folder, self.options = tempfile.mkdtemp(dir=within), options
        self.user = "postgres" if hasattr(os, "geteuid") and os.geteuid() == 0 else None  # it refuses to run as root
        if self.user:
            shutil.chown(self.folder, self.user)
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self._run("initdb", "--no-sync", "-U", "vocqa", "-A", "trust", "-E", "UTF8", "--locale", "C")
        self.start()

    def _run(self, program, *arguments):
        command = [f"{programs()}/{program}", "-D", self.folder, *arguments]
        subprocess.run(command, user=self.user, cwd=self.folder, check=True, stdout=subprocess.DEVNULL)

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k '' {self.options}"
        self._run("pg_ctl", "-w", "-l", f"{self.folder}/log", "-o", options, "start")

    def crash(self):
        self._run("pg_ctl", "-w", "-m", "immediate", "stop")

    def close(self):
        self.crash()
        shutil.rmtree(self.folder)

    def _url(self, name):
        return f"postgresql://vocqa@127.0.0.1:{self.port}/{name}"

    def _ask(self, statement):
        with psycopg.connect(self._url("postgres"), autocommit=True) as raw:
            cursor = raw.execute(statement)
            return cursor.description and cursor.fetchall()

    def url_of(self, folder, template=None):
        """Its database is made if there is none: empty, or as a copy of another folder's."""
        name, source = ("d" + hashlib.md5(os.fsencode(each or "")).hexdigest() for each in (folder, template))
        if not self._ask(f"SELECT 1 FROM pg_database WHERE datname = '{name}'"):
            self._ask(f"CREATE DATABASE {name} TEMPLATE {source if template else 'template0'}")
        return self._url(name)

    def drop(self, folder):
        self._ask(f"DROP DATABASE {self.url_of(folder).rpartition('/')[2]} WITH (FORCE)")


def url_of(folder, template=None):
    return running.url_of(folder, template) if running else ""
