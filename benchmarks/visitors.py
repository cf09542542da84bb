"""Light visitors to a server on loopback: each speaks Bokeh's protocol, and draws nothing."""

import asyncio
import json
import random
import re
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

_PATIENCE = 60  # seconds


class Visitor:
    """Opens a page, and moves its first slider."""

    async def open(self, url: str) -> None:
        page = await AsyncHTTPClient().fetch(url, request_timeout=_PATIENCE)
        token, where = re.search(r'"token":"(.*?)"', page.body.decode())[1], urlsplit(url)
        request = HTTPRequest(
            f"ws://{where.netloc}{where.path}/ws", headers={"Origin": f"http://{where.netloc}"}
        )
        self._messages: asyncio.Queue[Any] = asyncio.Queue()
        self._socket = await websocket_connect(
            request, on_message_callback=self._messages.put_nowait, subprotocols=["bokeh", token]
        )
        await self._until("ACK")
        self._send("PULL-DOC-REQ", {})
        document = await self._until('"roots"')
        self._slider = next(_sliders(json.loads(document)), None)
        ready = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
        self._send(
            "PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": ready}]}
        )
        if "ColumnDataSource" not in document:
            await self._until("ColumnDataSource")

    async def move(self, steps: int) -> float:
        """Put the slider so many steps from where it began, and give the seconds until new lines come."""
        while not self._messages.empty():
            self._messages.get_nowait()
        start, at_first = time.perf_counter(), self._slider["attributes"]
        value = at_first["value"] + steps * at_first.get("step", 1)
        change = {"kind": "ModelChanged", "model": {"id": self._slider["id"]}, "attr": "value", "new": value}
        self._send("PATCH-DOC", {"events": [change]})
        await self._until("ColumnDataChanged")
        await self._until_quiet()
        return self._heard - start

    def close(self) -> None:
        self._socket.close()

    def _send(self, kind: str, content: dict) -> None:
        for part in ({"msgid": str(random.random()), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    async def _until(self, text: str) -> str:
        while True:
            message = await asyncio.wait_for(self._messages.get(), _PATIENCE)
            self._heard = time.perf_counter()
            if isinstance(message, str) and text in message:
                return message

    async def _until_quiet(self) -> None:
        """An answer may come as several messages."""
        try:
            while await asyncio.wait_for(self._messages.get(), 0.15) is not None:
                self._heard = time.perf_counter()
        except TimeoutError:
            return


async def crowd(url: str, visitors: int, moves: int, pause: float) -> list[float]:
    """The seconds of every answer. Each visitor moves a slider at a random moment in each `pause`."""
    people, luck = [Visitor() for _ in range(visitors)], random.Random(1)
    for one in people:
        await one.open(url)
    start = time.perf_counter()

    async def play(one: Visitor) -> list[float]:
        answers = []
        for move in range(moves):
            await asyncio.sleep(start + pause * (move + luck.random()) - time.perf_counter())
            answers.append(await one.move(-1 - move % 8))
        one.close()
        return answers

    return [seconds for answers in await asyncio.gather(*map(play, people)) for seconds in answers]


def _sliders(part: Any) -> Iterator[dict]:
    if isinstance(part, dict) and part.get("name") == "Slider":
        yield part
    elif isinstance(part, dict | list):
        for inner in part.values() if isinstance(part, dict) else part:
            yield from _sliders(inner)
