"""The names of states, which are texts or the members of an Enum."""

import enum
from typing import Any

from epimesa.support.errors import EpimesaError


class MemberName(str):
    """The name of an Enum's member. It equals the member too, so either finds a count or a column."""

    member: enum.Enum

    def __new__(cls, member: enum.Enum) -> "MemberName":
        name = super().__new__(cls, member.value if isinstance(member, str) else member.name)
        name.member = member
        return name

    def __eq__(self, other: object) -> bool:
        return str.__eq__(self, other) if isinstance(other, str) else (other == self.member) is True

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return MemberName, (self.member,)


def as_name(state: Any) -> Any:
    """The name of a member, and anything else as it is."""
    return MemberName(state) if isinstance(state, enum.Enum) else state


def as_declared(state: str) -> Any:
    return state.member if isinstance(state, MemberName) else state


def state_name(name: Any) -> str:
    name = as_name(name)
    if not isinstance(name, str) or not name:
        raise EpimesaError(f"{name!r} cannot name a state; give a text such as 'S', or a member of an Enum.")
    return name
