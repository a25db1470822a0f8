import base64
import os

import pytest

from mse.app.form import START, read_form
from mse.app.uploads import Uploads
from tests.app.driving import CHROMIUM, chromium


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("needs Chromium on PATH")
    with chromium() as browser:
        yield browser


@pytest.fixture
def fill(tmp_path):
    kept = Uploads(tmp_path / "uploads")

    def fill(uploads=None, picks=None, **values):
        files = {
            table: {"id": table, "name": name, "content": base64.b64encode(content).decode()}
            for table, (name, content) in (uploads or {}).items()
        }
        sent = {"values": START | values, "uploads": files, "picks": picks or {}, "example": False}
        return read_form(sent | {"earlier": []}, kept)

    return fill
