"""What a server was told when it was started, and the limits that it keeps."""

from dataclasses import dataclass

MAX_BODY_MEGABYTES = 4
"""For any request that is not an upload."""


@dataclass(frozen=True)
class Limits:
    upload_megabytes: int = 128
    queue: int = 2000
    job_seconds: float = 3600
    job_megabytes: int = 4096


@dataclass(frozen=True)
class Settings:
    store: str
    """A URL or an absolute path, since each job works in a folder of its own."""
    limits: Limits
    host: str
    allowed_hosts: tuple[str, ...]
    workers: int
    scheduler: str | None
