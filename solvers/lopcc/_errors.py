"""The error of a problem whose numbers are too large."""

from sicbase.errors import InputError


class CostOverflowError(InputError):
    """Every order that was tried costs more than a double can hold."""

    def __str__(self) -> str:
        return (
            "the cost of every order tried overflows a double (above 1.8e308); the cost is "
            "proportional to the weights, so divide the weights and limits by a common factor"
        )
