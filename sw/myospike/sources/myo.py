"""The Myo armband, through its dongle or over the computer's own Bluetooth."""

import asyncio
import queue
import re
import struct
import threading
import time
from collections.abc import Callable, Generator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import serial

from myospike.base.errors import MyospikeError, extra
from myospike.base.notices import Notice, Notify
from myospike.sources.base import Batch, Source

_DONGLE = 0x2458, 0x0001
_SERVICE = bytes.fromhex("4248124a7f2c4847b9de04a9010006d5")
_UUID = "d506{:04x}-a904-deb9-4748-2c7f4a124842"
_EMG_HANDLES, _COMMAND_HANDLE = (0x2B, 0x2E, 0x31, 0x34), 0x19
_START = bytes.fromhex("0103020000"), bytes.fromhex("090101")  # filtered EMG; never sleep
_MAY_SLEEP = bytes.fromhex("090100")
# A class and an id: of commands, and of events.
_END_SCAN, _SCAN, _CONNECT, _DISCONNECT, _WRITE = (6, 4), (6, 2), (6, 3), (3, 0), (4, 5)
_FOUND, _CONNECTED, _DISCONNECTED, _WRITTEN, _VALUE = (6, 0), (3, 0), (3, 4), (4, 1), (4, 5)
_EVENT, _PATIENCE_S, _RETRY_S, _LOOK_S = 0x80, 3, 0.5, 0.05
_CHANNELS = 8
_ADDRESS = re.compile(r"[0-9A-F]{2}([:-][0-9A-F]{2}){5}", re.IGNORECASE)
_MUTE = "the Myo's dongle does not answer"
_DROPPED = "the Myo dropped out. It is taken up again when it is back in range"


def open_myo(name: str, notify: Notify) -> Source:
    """``name`` is a port, ``bluetooth`` or nothing, with any ``@ADDRESS``; or an address alone."""
    where, _, address = ("", "", name) if _ADDRESS.fullmatch(name) else name.partition("@")
    if _ADDRESS.fullmatch(address):
        address = address.replace("-", ":")
    elif address and where != "bluetooth":  # macOS hides addresses behind names of its own
        raise MyospikeError(f"{address} is no Myo's address. Give one like C2:52:F5:37:29:5D.")
    address = address.upper()
    return Bluetooth(address, notify) if where == "bluetooth" else Dongle(where, address, notify)


class _Myo(Source):
    """Unless an address is given, the first Myo that is heard is the only one from then on."""

    name, rate_hz = "the Myo", 200.0

    def __init__(self, address: str, notify: Notify) -> None:
        self._address, self._notify, self._named, self._told = address, notify, bool(address), False
        self._turn: int | None = None
        self._absent = self._searching

    @property
    def _searching(self) -> str:
        which = f"the Myo {self._address} is not" if self._address else "no Myo is"
        return f"{which} in range. Put it on or move it to wake it, and check its charge"

    def _claims(self, address: str) -> bool:
        self._address = self._address or address.upper()
        return self._address == address.upper()

    def _batch(self, packets: list[tuple[int, bytes]]) -> Batch:
        """Packets have no counter, but four characteristics take turns to bring them."""
        if packets and not self._named:
            self._named, text = True, f"This Myo's address is {self._address}."
            self._notify(Notice("device", text, address=self._address))
        for turn, _ in packets:
            lost = 0 if self._turn is None else 2 * ((turn - self._turn - 1) % len(_EMG_HANDLES))
            self._turn = turn
            if lost and not self._told:
                self._told, text = True, f"From the Myo, {lost} samples were lost."
                self._notify(
                    Notice("lost_samples", f"{text} Such short gaps are bridged.", samples=lost)
                )
        absent = "" if packets else self._absent
        self._turn = None if absent else self._turn
        rows = np.frombuffer(b"".join(content for _, content in packets), np.int8)
        return Batch(rows.reshape(-1, _CHANNELS).astype(np.float32), absent=absent)


class _Packet(NamedTuple):
    is_event: bool
    kind: tuple[int, int]
    payload: bytes


_Steps = Generator[None, _Packet | None, Any]


class Dongle(_Myo):
    """Speaks to the BLED112. It connects, and connects again, a step at a time between reads."""

    def __init__(self, port: str, address: str, notify: Notify) -> None:
        super().__init__(address, notify)
        self._given, self._retry_s = port, 0.0
        self._port: Any = None
        self._connection: int | None = None
        self._heard_s = time.monotonic()
        self._open()

    def _open(self) -> None:
        from serial.tools import list_ports

        found = (own.device for own in list_ports.comports() if (own.vid, own.pid) == _DONGLE)
        if not (path := self._given or next(found, "")):
            raise MyospikeError(
                "No Myo dongle is plugged in. Plug it in, name its port as in myo:/dev/ttyACM0, or "
                "use the computer's own Bluetooth with myo:bluetooth."
            )
        try:
            self._port = serial.Serial(path, 9600, timeout=0, write_timeout=1)
        except (OSError, ValueError) as error:
            raise MyospikeError(
                f"Cannot open the Myo's dongle at {path}: {error}. Check the port's name, and "
                "that no other program has it open."
            ) from error
        self._received, self._steps = bytearray(), self._connecting()

    def read(self, wait_s: float) -> Batch:
        """Gives what has arrived."""
        samples: list[tuple[int, bytes]] = []
        try:
            if not self._port and time.monotonic() > self._retry_s:
                self._retry_s = time.monotonic() + _RETRY_S
                self._open()
            if self._port:
                self._advance(None)
                self._port.timeout = wait_s
                self._received += self._port.read(1)
                self._received += self._port.read(self._port.in_waiting)
                while packet := self._next():
                    samples += self._take(packet)
                if samples or self._absent:
                    self._heard_s = time.monotonic()
                elif time.monotonic() > self._heard_s + _PATIENCE_S:
                    self._start_again(_DROPPED)
            else:
                time.sleep(wait_s)
        except (OSError, MyospikeError):
            self._drop()
            self._absent = "the Myo's dongle is unplugged"
        return self._batch(samples)

    def close(self) -> None:
        """Lets the armband sleep again."""
        with suppress(OSError):
            if self._port and self._connection is not None:
                self._send(_WRITE, _write(self._connection, _COMMAND_HANDLE, _MAY_SLEEP))
                time.sleep(0.05)
                self._send(_DISCONNECT, bytes([self._connection]))
        self._drop()

    def _drop(self) -> None:
        port, self._port, self._connection = self._port, None, None
        with suppress(OSError):
            if port:
                port.close()

    def _next(self) -> _Packet | None:
        data = self._received
        while data and (
            data[0] not in (0, _EVENT) or (len(data) > 2 and (data[1] > 64 or data[2] > 9))
        ):
            del data[0]  # the port was opened inside a packet
        if len(data) < 4 or len(data) < 4 + data[1]:
            return None
        packet = _Packet(data[0] == _EVENT, (data[2], data[3]), bytes(data[4 : 4 + data[1]]))
        del data[: 4 + len(packet.payload)]
        return packet

    def _take(self, packet: _Packet) -> list[tuple[int, bytes]]:
        payload = packet.payload
        ours = packet.is_event and payload[:1] == bytes([self._connection or 0])
        if ours and packet.kind == _VALUE and self._connection is not None:
            handle = int.from_bytes(payload[1:3], "little")
            emg = handle in _EMG_HANDLES and len(payload) == 5 + 2 * _CHANNELS
            return [(_EMG_HANDLES.index(handle), payload[5:])] if emg else []
        if ours and packet.kind == _DISCONNECTED and self._connection is not None:
            self._start_again(_DROPPED)
        else:
            self._advance(packet)
        return []

    def _start_again(self, reason: str) -> None:
        self._absent, self._connection, self._steps = reason, None, self._connecting()

    def _advance(self, packet: _Packet | None) -> None:
        try:
            with suppress(StopIteration):
                if packet:
                    self._advance(None)
                self._steps.send(packet)
        except TimeoutError as error:
            self._start_again(str(error))

    def _send(self, kind: tuple[int, int], payload: bytes) -> None:
        self._port.write(bytes([0, len(payload), *kind]) + payload)

    def _ask(
        self,
        kind: tuple[int, int],
        payload: bytes = b"",
        then: Callable[[_Packet], bool] | None = None,
    ) -> _Steps:
        """Sends a command. Gives its response, or the event that it is for, if that is first."""
        self._send(kind, payload)
        response = event = None
        end_s = time.monotonic() + _PATIENCE_S
        while not (response and (event or not then)):
            if time.monotonic() > end_s:
                raise TimeoutError(self._searching if response else _MUTE)
            if packet := (yield):
                response = packet if not packet.is_event and packet.kind == kind else response
                event = event or (packet if packet.is_event and then and then(packet) else None)
        return (event or response).payload

    def _is_ours(self, event: _Packet) -> bool:
        is_myo = event.kind == _FOUND and event.payload.endswith(_SERVICE)
        return is_myo and self._claims(event.payload[2:8][::-1].hex(":"))

    def _connecting(self) -> _Steps:
        yield from self._ask(_END_SCAN)
        for connection in range(3):
            yield from self._ask(_DISCONNECT, bytes([connection]))
        found = yield from self._ask(_SCAN, b"\1", self._is_ours)
        yield from self._ask(_END_SCAN)
        settings = found[2:8] + struct.pack("<B4H", 0, 6, 6, 64, 0)
        status = yield from self._ask(_CONNECT, settings, lambda event: event.kind == _CONNECTED)
        self._connection = status[0]
        writes = [(handle + 1, b"\1\0") for handle in _EMG_HANDLES]
        for handle, data in (*writes, *((_COMMAND_HANDLE, own) for own in _START)):
            yield from self._ask(
                _WRITE, _write(status[0], handle, data), lambda e: e.kind == _WRITTEN
            )
        self._absent = ""


def _write(connection: int, handle: int, data: bytes) -> bytes:
    return struct.pack("<BHB", connection, handle, len(data)) + data


class Bluetooth(_Myo):
    """Through bleak, in a thread of its own."""

    def __init__(self, address: str, notify: Notify) -> None:
        super().__init__(address, notify)
        self._bleak = extra("bleak", "bluetooth", "--source myo:bluetooth")
        self._packets: queue.SimpleQueue[tuple[int, bytes]] = queue.SimpleQueue()
        self._closing = False
        self._thread = threading.Thread(target=lambda: asyncio.run(self._follow()), daemon=True)
        self._thread.start()

    def read(self, wait_s: float) -> Batch:
        """Gives what has arrived."""
        packets = []
        with suppress(queue.Empty):
            packets.append(self._packets.get(timeout=wait_s))
            while True:
                packets.append(self._packets.get_nowait())
        return self._batch(packets)

    def close(self) -> None:
        """Lets the armband sleep again."""
        self._closing = True
        self._thread.join(_PATIENCE_S)

    def _is_ours(self, device: Any, heard: Any) -> bool:
        return _UUID.format(0x0001) in heard.service_uuids and self._claims(device.address)

    async def _follow(self) -> None:
        while not self._closing:
            try:
                scanner = self._bleak.BleakScanner
                device = await scanner.find_device_by_filter(self._is_ours, _PATIENCE_S)
                self._absent = self._searching
                if device:
                    await self._listen(device)
                    self._absent = _DROPPED
            except Exception as error:  # each system's Bluetooth has errors of its own
                self._absent = f"Bluetooth does not work ({str(error) or type(error).__name__})"
            await asyncio.sleep(_RETRY_S * (not self._closing))

    async def _listen(self, device: Any) -> None:
        silent_s = 0.0

        def take(turn: int, _: Any, data: bytearray) -> None:
            nonlocal silent_s
            if len(data) == 2 * _CHANNELS:
                silent_s = 0
                self._packets.put((turn, bytes(data)))

        async with self._bleak.BleakClient(device) as client:
            for turn, number in enumerate((0x0105, 0x0205, 0x0305, 0x0405)):
                await client.start_notify(_UUID.format(number), partial(take, turn))
            for command in _START:
                await client.write_gatt_char(_UUID.format(0x0401), command, response=True)
            self._absent = ""
            while client.is_connected and silent_s < _PATIENCE_S and not self._closing:
                await asyncio.sleep(_LOOK_S)
                silent_s += _LOOK_S
            if client.is_connected:
                await client.write_gatt_char(_UUID.format(0x0401), _MAY_SLEEP, response=True)
