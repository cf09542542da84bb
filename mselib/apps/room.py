"""Rooms, in which teams play the same game and a projector shows them side by side.

A room holds the settings that all its teams share, and each team's moves. What a move means, and how it is
scored, is up to the lesson. Rooms live in the server's memory, so a restart closes them.
"""

import secrets
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from mselib.checks import InputError

MOST_ROOMS = 50
MOST_TEAMS = 40
LONGEST_NAME = 30
_HOURS_KEPT = 3  # after a room was last looked at
_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"  # no vowels, so that a code spells no word
_CODE_LENGTH = 5

_rooms: dict[str, "Room"] = {}
_lock = threading.Lock()


@dataclass
class Room:
    """Teams that play with the same `settings`. `teams` has each one's moves, in order of arrival."""

    code: str
    settings: dict[str, Any]
    teams: dict[str, tuple] = field(default_factory=dict)
    last_used: float = field(default_factory=time.monotonic)

    def record(self, team: str, moves: Sequence) -> None:
        """Enter a team, or bring its moves up to date.

        Moves can be added but never changed. So a reload keeps a team's place, while nobody can overwrite
        another team's game, or play again after seeing how it ends.
        """
        name, moves = team_name(team), tuple(moves)
        with _lock:
            if name not in self.teams and len(self.teams) >= MOST_TEAMS:
                raise InputError(f"Room {self.code} is full: it holds {MOST_TEAMS} teams.")
            before = self.teams.get(name, ())
            if moves[: len(before)] != before[: len(moves)]:
                raise InputError(
                    f"Room {self.code} has another game under this team name. Choose a new name."
                )
            # A new dictionary, since a projector may be reading the old one.
            self.teams = self.teams | {name: max(before, moves, key=len)}


def team_name(text: str) -> str:
    """A name on one line, without spare spaces. It may look like HTML: show it as text."""
    name = " ".join(text.split())
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
        raise InputError(f"Give your team a name of 1 to {LONGEST_NAME} letters.")
    return name


def open_room(**settings: Any) -> Room:
    """A new, empty room, with a code that its teams type."""
    with _lock:
        for code, room in list(_rooms.items()):
            if time.monotonic() - room.last_used > 3600 * _HOURS_KEPT:
                del _rooms[code]
        if len(_rooms) >= MOST_ROOMS:
            raise InputError(f"This server already has {MOST_ROOMS} rooms. Use one, or restart the server.")
        code = ""
        while not code or code in _rooms:
            code = "".join(secrets.choice(_LETTERS) for _ in range(_CODE_LENGTH))
        _rooms[code] = Room(code, settings)
        return _rooms[code]


def find_room(code: str) -> Room:
    """The room with this code, in capitals or not."""
    room = _rooms.get(code.strip().upper())
    if room is None:
        raise InputError("There is no room with this code on this server. Check the code with your trainer.")
    room.last_used = time.monotonic()
    return room


def pasted_links(text: str) -> list[dict[str, str]]:
    """The settings in each link of a list, for teams with servers of their own. No link is visited."""
    links = text.split()
    if len(links) > MOST_TEAMS:
        raise InputError(f"Paste at most {MOST_TEAMS} links, one on each line, and nothing else.")
    found = []
    for number, link in enumerate(links, 1):
        try:
            found.append(dict(parse_qsl(urlsplit(link).query, strict_parsing=True)))
        except ValueError:
            found.append({})
        if not found[-1]:
            raise InputError(f"Link {number} holds no settings. Paste whole links, and nothing else.")
    return found
