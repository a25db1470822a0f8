from types import SimpleNamespace

from mse import _progress


def test_time_left_is_not_inflated_by_compilation(monkeypatch, capsys):
    clock = iter([0, 60, 65, 70, 110])  # a minute for the first tenth, then 5 s for each
    monkeypatch.setattr(_progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    with _progress.progress("Tuning", 10) as advance:
        for _ in range(3):
            advance(1)
    assert capsys.readouterr().err.splitlines() == [
        "Tuning: 10%",
        "Tuning: 30%, about 35 s left",
        "Tuning: done in 1.8 min",
    ]
