import pytest

from mselib.apps import room as rooms
from mselib.checks import InputError


@pytest.fixture(autouse=True)
def no_rooms(monkeypatch):
    monkeypatch.setattr(rooms, "_rooms", {})


def test_teams_join_by_code_and_rooms_are_apart():
    first, second = rooms.Room(ocean=3), rooms.Room(ocean=4)
    rooms.Room.find(f" {first.code.lower()} ").record("  Blue\n fin ", [400])
    assert (first.teams, first.settings, second.teams) == ({"Blue fin": (400,)}, {"ocean": 3}, {})
    with pytest.raises(InputError, match="no room"):
        rooms.Room.find("AAAAA")


def test_moves_are_added_but_never_changed():
    room = rooms.Room()
    for moves in ([], [1], [1, 2], [1]):
        room.record("Blue", moves)
    with pytest.raises(InputError, match="another game"):
        room.record("Blue", [1, 3, 4])
    assert room.teams == {"Blue": (1, 2)}


@pytest.mark.parametrize("name", ["", "  ", "x" * (rooms.LONGEST_NAME + 1), "bell\a"])
def test_a_bad_name_is_refused(name):
    with pytest.raises(InputError, match="name"):
        rooms.Room().record(name, [])


def test_a_full_room_keeps_its_teams_and_takes_no_more():
    room = rooms.Room()
    for team in range(rooms.MOST_TEAMS):
        room.record(str(team), [])
    room.record("0", [5])
    with pytest.raises(InputError, match="full"):
        room.record("Late", [])


def test_only_a_forgotten_room_makes_way():
    forgotten, kept, *_ = (rooms.Room() for _ in range(rooms.MOST_ROOMS))
    with pytest.raises(InputError, match="already has"):
        rooms.Room()
    forgotten._last_used -= 24 * 3600
    rooms.Room()
    assert rooms.Room.find(kept.code) is kept
    with pytest.raises(InputError):
        rooms.Room.find(forgotten.code)


def test_pasted_links_give_their_settings():
    text = "http://localhost/a?team=A+%26+B&moves=1-2#top\n\n  http://localhost/b?team=C\n"
    assert rooms.Room.read_links(text) == [{"team": "A & B", "moves": "1-2"}, {"team": "C"}]
    for bad in ("hello", "http://[", "http://localhost/a"):
        with pytest.raises(InputError, match="Link 3"):
            rooms.Room.read_links(text + bad)
