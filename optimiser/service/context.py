"""What every route works with."""

import threading
from collections.abc import Mapping
from typing import Annotated, Any

from fastapi import Depends, Request, UploadFile

from optimiser.core.messages.errors import InputError, NotFound
from optimiser.service.jobs.commands import command
from optimiser.service.jobs.files import shown_name, upload_ids
from optimiser.service.jobs.requests import check_request, title_of
from optimiser.service.settings import Settings
from optimiser.store.jobs import Job, Jobs
from optimiser.store.service_tables import ServiceDatabase
from optimiser.store.uploads import Upload, Uploads


class Context:
    def __init__(self, settings: Settings, database: ServiceDatabase) -> None:
        self.settings, self.store = settings, settings.store
        self.jobs, self.uploads = Jobs(database), Uploads(database)
        self.arrived = threading.Event()

    def submit(self, name: str, arguments: Mapping[str, Any], *, for_page: bool = False) -> Job:
        """The one way by which a request becomes a call of the library."""
        try:
            check_request(command(name), arguments, self.uploads)
            return self.enqueue(name, title_of(command(name), arguments, self.uploads), arguments, for_page=for_page)
        except NotFound as missing:  # the fault is in the body, and not in the route
            raise InputError(missing) from None

    def enqueue(
        self, name: str, title: str, arguments: Mapping[str, Any], *, for_page: bool, id: str | None = None
    ) -> Job:
        uploads, limit = list(upload_ids(list(arguments.values()))), self.settings.limits.queue
        job = self.jobs.add(name, title, arguments, uploads, queue_limit=limit, for_page=for_page, id=id)
        self.arrived.set()
        return job

    def keep(self, file: UploadFile) -> Upload:
        return self.uploads.add(shown_name(file.filename or ""), file.file.read())


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Given = Annotated[Context, Depends(_context)]
