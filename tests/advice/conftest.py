import pytest

import mse
from tests.advice.test_advise import QUICK
from tests.advice.test_evidence import SURVEYS


@pytest.fixture
def advise(tmp_path):
    def call(surveys=SURVEYS, history=None, species="harbour-porpoise", **options):
        options = QUICK | {"doubts": False, "ends_only": True, "out": tmp_path} | options
        return mse.advise(species, surveys, history, **options)

    return call
