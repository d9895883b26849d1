"""A back end that lets SPSDK's DSC debugger reach a chip over the remote_bitbang protocol.

It only moves the JTAG pins. Everything about the chip is SPSDK's own, unchanged.
"""

import socket
from collections.abc import Iterable
from typing import Any

# This import must come first: the other order meets a circular import in SPSDK.
from spsdk.debuggers.debug_probe import DebugProbes
from spsdk.debuggers.debug_probe_dsc import DebugProbeDsc

TIMEOUT_SECONDS = 30

# The levels of TMS that lead through the TAP controller of IEEE 1149.1.
RESET_THEN_IDLE = (1, 1, 1, 1, 1, 0)
IDLE_TO_SHIFT_DR = (1, 0, 0)
IDLE_TO_SHIFT_IR = (1, 1, 0, 0)
EXIT_TO_IDLE = (1, 0)


def clock(tms: int, tdi: int = 0, *, sample: bool = False) -> bytes:
    """The requests for one cycle of TCK, with TDO sampled before the rising edge."""
    low = ord("0") + 2 * tms + tdi
    return bytes([low]) + (b"R" if sample else b"") + bytes([low + 4])


def walk(levels: Iterable[int]) -> bytes:
    return b"".join(clock(tms) for tms in levels)


class BitbangProbe(DebugProbeDsc):
    """Its hardware ID is the server's port on this computer."""

    NAME = "remote-bitbang"

    @classmethod
    def get_connected_probes(
        cls, hardware_id: str | None = None, options: dict[str, Any] | None = None
    ) -> DebugProbes:
        return DebugProbes()

    def open(self) -> None:
        address = ("127.0.0.1", int(self.hardware_id))
        self.socket = socket.create_connection(address, TIMEOUT_SECONDS)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.replies = self.socket.makefile("rb")

    def connect(self) -> None:
        self.jtag_init()

    def close(self) -> None:
        if hasattr(self, "socket"):
            self.replies.close()
            self.socket.close()

    def assert_reset_line(self, assert_reset: bool = False) -> None:
        self.socket.sendall(b"s" if assert_reset else b"r")

    def jtag_init(self) -> None:
        self.socket.sendall(walk(RESET_THEN_IDLE))

    def jtag_idle(self, num_cycles: int = 1) -> None:
        self.socket.sendall(walk([0] * num_cycles))

    def write_ir(self, instruction: int, length: int) -> None:
        self.scan(IDLE_TO_SHIFT_IR, length, instruction)

    def write_dr(self, bitlength: int, data: bytearray) -> bytearray:
        captured = self.scan(IDLE_TO_SHIFT_DR, bitlength, int.from_bytes(data, "little"))
        return bytearray(captured.to_bytes(len(data), "little"))

    def scan(self, entry: Iterable[int], bits: int, value: int) -> int:
        """Shifts `value` in from Run-Test/Idle and back, and returns what came out."""
        shifts = (clock(bit == bits - 1, value >> bit & 1, sample=True) for bit in range(bits))
        self.socket.sendall(walk(entry) + b"".join(shifts) + walk(EXIT_TO_IDLE))
        levels = self.replies.read(bits)
        if len(levels) != bits:
            raise ConnectionError("the server closed the connection during a scan")
        return int(levels[::-1], 2)
