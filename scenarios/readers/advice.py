"""Errors and warnings that end with the options which would settle them."""

from typing import Self

from machines.errors import InputError


class Advice(str):
    """A message: its `finding`, and then the `remedy`, with the mark that joins the two."""

    finding: str
    remedy: str

    def __new__(cls, finding: str, remedy: str = "") -> Self:
        message = super().__new__(cls, finding + remedy)
        message.finding = finding
        message.remedy = remedy
        return message

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (str(self),)

    def at(self, place: object) -> "Advice":
        return Advice(f"{place}: {self.finding}", self.remedy)


def without_advice(message: str) -> str:
    return message.finding if isinstance(message, Advice) else message


def advised(finding: str, remedy: str) -> InputError:
    return InputError(Advice(finding, remedy))
