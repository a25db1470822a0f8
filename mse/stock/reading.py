"""Reading bycatch for a use that adds its fisheries up."""

from __future__ import annotations

from mse.tables import FisheryTakes, Source, read_mortality


def read_totals(table: Source, species: str | None) -> list[FisheryTakes]:
    """One species' bycatch. Only the United States' categories need each fishery and its CV."""
    return read_mortality(table, species=species, several=False, needs_precision=False)
