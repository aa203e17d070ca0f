import pytest

from hil.files import library
from hil.files.table import read_column


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Saves text or bytes, and reads a column of it."""
    folder = tmp_path_factory.mktemp("files")

    def read(content, *arguments, name="a.csv", **options):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_column(folder / name, *arguments, **options)

    return read


@pytest.fixture(scope="module")
def in_this_process():
    """For the tests of what a library reads, which would each wait for a process to start."""

    def call(read, module, what, data, path):
        with library.reading(path, what):
            return read(data, path)

    with pytest.MonkeyPatch.context() as patch:
        for user in "binary.formats", "workbook":
            patch.setattr(f"hil.files.{user}.in_own_process", call)
        yield
