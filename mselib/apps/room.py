"""Rooms, in which teams play the same game and a projector shows them side by side."""

import secrets
import threading
import time
from collections.abc import Sequence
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


class Room:
    """Open a room, in which up to 40 teams play with the same settings.

    What a move means, and how it is scored, is up to the lesson. A server keeps up to 50 rooms in memory,
    each until three hours after its last use.

    Parameters
    ----------
    **settings
        What the teams share, such as the number of an ocean.

    Attributes
    ----------
    code : str
        Five letters, by which teams find the room.
    settings : dict
        As given.
    teams : dict
        Each team's moves, by its name. A name may look like HTML, so show it as text.

    Examples
    --------
    >>> mse.apps.Room(ocean=9).code
    """

    def __init__(self, **settings: Any) -> None:
        self.settings = settings
        self.teams: dict[str, tuple] = {}
        self._last_used = time.monotonic()
        with _lock:
            for code, room in list(_rooms.items()):
                if self._last_used - room._last_used > 3600 * _HOURS_KEPT:
                    del _rooms[code]
            if len(_rooms) >= MOST_ROOMS:
                raise InputError(f"This server already has {MOST_ROOMS} rooms. Use one, or restart it.")
            self.code = ""
            while not self.code or self.code in _rooms:
                self.code = "".join(secrets.choice(_LETTERS) for _ in range(_CODE_LENGTH))
            _rooms[self.code] = self

    @staticmethod
    def find(code: str) -> "Room":
        """Find a room that is open on this server.

        Parameters
        ----------
        code
            The room's code, in capitals or not.

        Returns
        -------
        The room. If there is none, an `InputError` says so.

        Examples
        --------
        >>> mse.apps.Room.find(mse.apps.Room(ocean=9).code).settings
        {'ocean': 9}
        """
        room = _rooms.get(code.strip().upper())
        if room is None:
            raise InputError("There is no room with this code on this server. Ask your trainer for the code.")
        room._last_used = time.monotonic()
        return room

    def record(self, team: str, moves: Sequence) -> None:
        """Enter a team, or bring its moves up to date.

        Moves can be added but never changed. So a reload keeps a team's place, and a team's game cannot be
        played again once it has seen the ending.

        Parameters
        ----------
        team
            Its name, of up to 30 letters.
        moves
            All its moves so far.

        Examples
        --------
        >>> mse.apps.Room().record("Blue", [400, 450])
        """
        name, moves = " ".join(team.split()), tuple(moves)
        if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
            raise InputError(f"A team needs a name of 1 to {LONGEST_NAME} letters.")
        with _lock:
            if name not in self.teams and len(self.teams) >= MOST_TEAMS:
                raise InputError(f"Room {self.code} is full: it holds {MOST_TEAMS} teams.")
            before = self.teams.get(name, ())
            if moves[: len(before)] != before[: len(moves)]:
                raise InputError(f"Room {self.code} has another game by the team {name}. Choose a new name.")
            # A new dictionary, since a projector may be reading the old one.
            self.teams = self.teams | {name: max(before, moves, key=len)}

    @staticmethod
    def read_links(text: str) -> list[dict[str, str]]:
        """Read the links that teams send from servers of their own, as on Binder. No link is visited.

        Parameters
        ----------
        text
            Addresses of pages, with spaces or new lines between them.

        Returns
        -------
        The settings in each address, as text.

        Examples
        --------
        >>> mse.apps.Room.read_links("http://localhost/game?play.team=Blue&play.moves=400-450")
        [{'play.team': 'Blue', 'play.moves': '400-450'}]
        """
        found = []
        for number, link in enumerate(text.split(), 1):
            try:
                settings = dict(parse_qsl(urlsplit(link).query))
            except ValueError:
                settings = {}
            if not settings:
                raise InputError(f"Link {number} holds no settings. Paste whole links, and nothing else.")
            found.append(settings)
        return found
