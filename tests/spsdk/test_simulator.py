"""SPSDK, whose DSC debugger NXP wrote for real chips, against `fflash sim`."""

import os
import random
import subprocess
import tempfile
import unittest
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple

from spsdk.debuggers.debug_probe import MemorySpace

from bitbang import BitbangProbe

P = MemorySpace.PROGRAM
X = MemorySpace.DATA

SIM_ID = 0xE406
SECURITY_WORD = 0x206


class Part(NamedTuple):
    name: str
    chip_id: int
    program_ram: int
    flash_alias: int


PARTS = (
    Part("56F82748", 0x2980001D, 0xF000, 0x4000),
    Part("56F84789", 0x16B4801D, 0x60000, 0x20000),
)


class SimulatorTest(unittest.TestCase):
    @contextmanager
    def served(self, *arguments: str) -> Iterator[BitbangProbe]:
        """A probe on a new chip. The test fails if the chip reports a violation."""
        command = [os.environ["FFLASH"], "sim", *arguments, "--listen", "127.0.0.1:0"]
        with (
            tempfile.TemporaryFile("w+") as errors,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True) as server,
        ):
            assert server.stdout
            try:
                port = server.stdout.readline().rpartition(":")[2]
                with closing(BitbangProbe(port)) as probe:
                    probe.open()
                    probe.connect()
                    yield probe
                self.assertIn("client left", server.stdout.readline())
            finally:
                server.kill()
            errors.seek(0)
            self.assertEqual(errors.read(), "")

    def test_it_identifies_halts_and_resumes(self) -> None:
        for part in PARTS:
            with self.subTest(part.name), self.served(part.name) as probe:
                self.assertEqual(probe.read_dp_idr(), part.chip_id)
                # This also checks the core's ID.
                self.assertFalse(probe.is_cpu_halted())
                probe.debug_halt()
                self.assertTrue(probe.is_cpu_halted())
                high, low = probe.mem_reg_read(SIM_ID) & 0xFFFF, probe.mem_reg_read(SIM_ID) >> 16
                self.assertEqual(high << 16 | low, part.chip_id)
                probe.debug_resume()
                self.assertFalse(probe.is_cpu_halted())

    def test_it_writes_ram_in_one_space_and_reads_it_in_the_other(self) -> None:
        first, second = (random.Random(seed).randbytes(64) for seed in (1, 2))
        for part in PARTS:
            with self.subTest(part.name), self.served(part.name) as probe:
                probe.mem_block_write(0x100, first, X)
                probe.mem_block_write(part.program_ram + 0x120, second, P)
                self.assertEqual(probe.mem_block_read(0x100, 128, X), first + second)
                self.assertEqual(probe.mem_block_read(part.program_ram + 0x100, 64, P), first)
                probe.mem_reg_write(0x10, 0x12345678)
                self.assertEqual(probe.mem_reg_read(part.program_ram + 0x11, P), 0x1234)

    def test_it_reads_flash_and_its_alias(self) -> None:
        for part in PARTS:
            with self.subTest(part.name), self.served(part.name) as probe:
                self.assertEqual(probe.mem_reg_read(SECURITY_WORD, P), 0xFFFE)
                self.assertEqual(probe.mem_reg_read(part.flash_alias + SECURITY_WORD), 0xFFFFFFFE)

    def test_a_secured_chip_gives_its_id_but_does_not_show_a_halt(self) -> None:
        with self.served(PARTS[0].name, "--fault", "secured") as probe:
            self.assertEqual(probe.read_dp_idr(), PARTS[0].chip_id)
            probe.debug_halt()
            self.assertFalse(probe.is_cpu_halted())
