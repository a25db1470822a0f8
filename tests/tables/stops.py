"""What a reader says, as data."""

import pytest

from mse.errors import InputError
from mse.messages import collected
from mse.tables import Choice


def stop(read, *arguments, **options):
    """The error with which a reading stops."""
    with pytest.raises(InputError) as caught:
        read(*arguments, **options)
    return caught.value


def choices(error):
    return [cure.option for cure in error.messages[0].cures if isinstance(cure.option, Choice)]


def offered(error, name):
    """The single headings offered for a role, or values for a heading."""
    return [one.values[0] for one in choices(error) if one.name == name and len(one.values) == 1]


def told(read, *arguments, **options):
    """The text of each note that a reading tells."""
    with collected() as notes:
        read(*arguments, **options)
    return ["".join(map(str, note.text)) for note in notes]
