"""Errors and notes keep their parts, and reach whoever is listening."""

import logging
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from mse.errors import InputError, placed
from mse.messages import (
    Cure,
    File,
    Key,
    Option,
    collected,
    listening,
    note,
    showing,
    status,
    tell,
    warning,
)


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
    assert [record.note for record in caplog.records] == [note("read"), warning("old")]


def test_a_handler_on_the_logger_takes_what_would_be_printed(caplog, capsys, monkeypatch):
    logger = logging.getLogger("mse")
    monkeypatch.setattr(logger, "handlers", [caplog.handler])
    monkeypatch.setattr(logger, "propagate", False)
    with showing(progress=True):
        tell(warning("old"))
    assert (caplog.messages, capsys.readouterr().err) == (["warning: old"], "")


def test_silencing_the_logger_takes_no_warning_from_the_results(monkeypatch):
    monkeypatch.setattr(logging.getLogger("mse"), "disabled", True)  # as `dictConfig` does
    with collected() as kept:
        tell(warning("old"))
    assert kept == [warning("old")]


def test_a_thread_hears_only_its_own_notes():
    both_listening = threading.Barrier(2)

    def visit(name):
        with collected() as kept:
            both_listening.wait()
            tell(note(name))
            both_listening.wait()
        return kept

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(visit, "ab")) == [[note("a")], [note("b")]]
