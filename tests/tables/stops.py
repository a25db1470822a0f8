"""What a reader says, as data."""

import pytest

from mse.errors import InputError
from mse.messages import collected
from mse.tables import Choice, TableFile, read_abundance, read_bycatch


def stop(read, *arguments, **options):
    """The error with which a reading stops."""
    with pytest.raises(InputError) as caught:
        read(*arguments, **options)
    return caught.value


def choices(error):
    return [cure.option for cure in error.messages[0].cures if isinstance(cure.option, Choice)]


def offered(error, name):
    """The single headings offered for a role, or values for a heading."""
    every = (one for choice in choices(error) for one in (choice, *choice.besides))
    return list(
        dict.fromkeys(one.values[0] for one in every if one.name == name and len(one.values) == 1)
    )


def told(read, *arguments, **options):
    """The text of each note that a reading tells."""
    with collected() as notes:
        read(*arguments, **options)
    return ["".join(map(str, note.text)) for note in notes]


def estimates(source, **options):
    return [value for one in read_abundance(source, **options) for value in one.estimates.tolist()]


def history(source, **options):
    (series,) = read_bycatch(source, **options)
    return series.bycatch.tolist()


def cured(read, path, **options):
    """What each cure of the stop gives."""
    results = []
    for choice in choices(stop(read, path, **options)):
        try:
            results.append(read(TableFile.of(path).choosing(choice), **options))
        except ValueError:
            continue
    return results
