"""Errors and notes keep their parts, and reach whoever is listening."""

import logging
import pickle

import pytest

from mse.errors import InputError, placed
from mse.messages import Cure, File, Key, Option, collected, listening, note, status, tell, warning


def too_high():
    with pytest.raises(InputError) as caught, placed(File("study.toml")):
        raise InputError(
            "is too high",
            place=(Key("survey.bias"),),
            code="too-high",
            cures=(Cure("No bias", Option("survey_bias", "1")),),
        )
    return caught.value


def test_an_error_names_its_place_from_the_outside_in():
    assert str(too_high()) == "study.toml: survey.bias: is too high\n  No bias   --survey-bias 1"


def test_a_reader_words_the_terms_and_drops_those_that_it_lacks():
    names = {Key("survey.bias"): "Survey bias"}
    assert too_high().worded(lambda term: names.get(term, "")) == "Survey bias: is too high"


def test_an_error_crosses_between_processes_whole():
    error = too_high()
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), copy.messages, str(copy)) == (InputError, error.messages, str(error))


def test_collecting_keeps_each_note_once_and_passes_status_on():
    heard = []
    with listening(heard.append), collected() as kept:
        tell(note("read"), status("compiling"), note("read"), warning("old"))
    assert (kept, heard) == ([note("read"), warning("old")], [status("compiling")])


def test_with_no_listener_python_shows_all_but_status(caplog):
    with caplog.at_level(logging.WARNING, "mse"):
        tell(status("compiling"), note("read"), warning("old"))
    assert caplog.messages == ["note: read", "warning: old"]
