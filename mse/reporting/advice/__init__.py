"""Advice for a real stock: its answers, figures and brief, from stored results alone."""

from mse.store.results import StoredResults


def is_advice(results: StoredResults) -> bool:
    """Whether a study asks for a brief, and fits one: a limit for each area, a grid of status."""
    record = results.record
    return bool(
        record.advice
        and record.data
        and not any(procedure.for_each for procedure in record.procedures)
        and not any(failure.procedure in record.advice.procedures for failure in record.failures)
        and set(record.grid) <= {"population.initial_status"}
        and "summary" in results.tables
    )
