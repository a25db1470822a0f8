"""The part of a study's report that says how to run it again."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mse.files.toml_writing import toml_text
from mse.studies.scenarios import text_of

_MOST_CHARACTERS = 200_000  # of the study file
_LONGEST_VALUE = 400


def _brief(value: Any) -> str:
    text = text_of(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"


def _procedure(entry: Mapping[str, Any]) -> dict[str, str]:
    settings = {**entry["parameters"], "lag": entry["lag"], "max_change": entry["max_change"]}
    settings |= {f"phase_out.{k}": v for k, v in (entry.get("phase_out") or {}).items()}
    return {
        "name": entry["name"],
        "kind": entry["kind"],
        "code": "" if entry["code"] == entry["kind"] else entry["code"],
        "settings": ", ".join(
            f"{key} = {_brief(value)}" + " (tuned)" * (key == entry["tuned"])
            for key, value in settings.items()
            if value is not None
        ),
    }


def reproduction(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """What the template needs. `toml` is empty if the study is too long to print."""
    toml = toml_text(manifest["study"])
    return {
        "toml": toml if len(toml) <= _MOST_CHARACTERS else "",
        "settings": {key: _brief(value) for key, value in manifest["settings"].items()},
        "procedures": [_procedure(entry) for entry in manifest["procedures"]],
        "notes": manifest["notes"],
        "record": {
            "Seed": manifest["seed"],
            "Replicates": f"{manifest['replicates']:,}",
            "Finished": manifest.get("finished", "–"),
            "Fingerprint": manifest["fingerprint"],
            "Versions": ", ".join(f"{k} {v}" for k, v in manifest["versions"].items()),
        },
    }
