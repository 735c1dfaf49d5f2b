from pathlib import Path

import pytest


@pytest.fixture
def saved():
    """Writes text, bytes or columns as a file of records, and returns its path."""

    def write(content=None, name="records.csv", **columns):
        if columns:
            rows = [columns, *zip(*columns.values(), strict=True)]
            content = "".join(",".join(map(str, row)) + "\n" for row in rows)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return Path(name)

    return write
