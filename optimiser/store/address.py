"""Reads a store's path or URL, and keeps its password out of every message."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path, PurePath

import sqlalchemy as sql
from sqlalchemy.exc import ArgumentError

from optimiser.core.messages.errors import InputError

CURE = "name another with --store or OPTIMISER_STORE"
# A mistyped URL must be neither quoted nor taken for the name of a new file.
MISTYPED_URL = re.compile(r"^\s*(postgres|sqlite)[\w+]*(:|//)|:[^/\\]+@|password\s*=", re.IGNORECASE)
LIBPQ_KEYWORDS = re.compile(r"(?:\s*\w+\s*=\s*\S+\s+)*?\s*(?:host|hostaddr|port|dbname|user|service)\s*=")
# A second @, an @ in the query, or a password before it: each would leave a part of the password in another field.
AMBIGUOUS_URL = re.compile(r"@.*@|\?.*=.*@|^[^?]*password\s*=[^@]*$", re.DOTALL | re.IGNORECASE)


@dataclass(frozen=True)
class Address:
    label: str
    """What messages call the store."""
    url: sql.URL = field(repr=False)
    path: Path | None = None
    """The file, if it is SQLite."""

    @property
    def argument(self) -> str:
        """What names this store again in a command, but for its password."""
        if self.path:
            return self.label
        secrets = [key for key in self.url.query if "password" in key.lower()]
        url = self.url.difference_update_query(secrets)._replace(password=None)
        return url.set(drivername=url.drivername.removesuffix("+psycopg")).render_as_string()

    def censored(self, message: str) -> str:
        """A driver's message, without any password that it quotes."""
        query = self.url.normalized_query
        secrets = [self.url.password, *(value for key in query if "password" in key.lower() for value in query[key])]
        if any(secrets[1:]) and "connection option" in message:  # it may be the tail of a password that holds &
            return "the URL has an unknown option; in a password, write & as %26"
        for secret in filter(None, secrets):
            message = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", message)
        return message


def sqlite_uri(path: PurePath) -> str:
    """SQLite accepts no host in a URI, so the server of a network path goes in its path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def address_of(location: str) -> Address:
    if LIBPQ_KEYWORDS.match(location) and not os.path.isfile(location):  # noqa: PTH113 (Path's raises on a long name)
        raise InputError(
            "the store is given as libpq keywords; write it as a URL, postgresql://user@host:port/database"
        )
    if "://" not in location and not MISTYPED_URL.search(location):
        return _file(location)
    try:
        url = sql.make_url(location.strip())
    except (ArgumentError, ValueError):
        url = None
    if url and url.get_backend_name() == "sqlite" and not (url.host or url.username):
        return _file(url.database or ":memory:")
    if url is None or url.get_backend_name() == "sqlite" or AMBIGUOUS_URL.search(location):
        raise InputError(
            "the store's URL cannot be read; write postgresql://user:password@host:port/database, "
            "with %40 for any @ in the user or password, or give a file's path"
        )
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError(f"a store cannot be {url.drivername}://; give a file's path or a postgresql:// URL")
    label = url.set(query={}).render_as_string(hide_password=True)
    return Address(label, url.set(drivername=f"postgresql+{url.drivername.partition('+')[2] or 'psycopg'}"))


def _file(name: str) -> Address:
    if name == ":memory:":
        raise InputError(f"a store in memory would keep nothing; {CURE}")
    if name.endswith(("/", os.sep)):
        raise InputError(f"store {name} is a folder; name a file in it, such as optimiser.db")
    path = Path(os.path.expanduser(name)).absolute()  # noqa: PTH111 (Path's raises on ~unknown)
    return Address(name, sql.URL.create("sqlite", database=str(path)), path)
