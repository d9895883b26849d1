//! The packets that probe-rs sends to a CMSIS-DAP probe.

use fflash_probe::Clock;
use probe_rs::probe::DebugProbeError;

use super::cmsis_dap::{
    CAN_JTAG, CAPABILITIES, CAPTURE, CONNECT, CmsisDap, DISCONNECT, INFO, JTAG_PORT, JTAG_SEQUENCE,
    MAX_SEQUENCE_CLOCKS, SWJ_CLOCK, SWJ_PINS, TMS,
};
use super::stand_in::{Answer, HostDriver, bytes_of, unplugged};

/// The command's number and its status.
const REPLY_HEADER: usize = 2;

impl CmsisDap {
    fn ask(&mut self, packet: &[u8]) -> Answer<Vec<u8>> {
        self.answer(packet).ok_or_else(unplugged)
    }
}

impl HostDriver for CmsisDap {
    fn set_speed(&mut self, khz: u32) -> Answer<()> {
        self.ask(&[&[SWJ_CLOCK], &(khz * 1_000).to_le_bytes()[..]].concat()).map(drop)
    }

    fn attach(&mut self) -> Answer<()> {
        self.ask(&[CONNECT, JTAG_PORT]).map(drop)
    }

    fn detach(&mut self) -> Answer<()> {
        self.ask(&[DISCONNECT]).map(drop)
    }

    fn shift(&mut self, clocks: &[Clock]) -> Answer<Vec<bool>> {
        let runs = clocks.chunk_by(|a, b| (a.tms, a.capture) == (b.tms, b.capture));
        let sequences: Vec<&[Clock]> =
            runs.flat_map(|run| run.chunks(MAX_SEQUENCE_CLOCKS)).collect();
        let count = u8::try_from(sequences.len())
            .map_err(|_| DebugProbeError::Other("probe-rs would panic at 256 sequences".into()))?;
        let mut packet = vec![JTAG_SEQUENCE, count];
        for sequence in &sequences {
            let flags = u8::from(sequence[0].tms) * TMS + u8::from(sequence[0].capture) * CAPTURE;
            packet.push(flags + (sequence.len() % MAX_SEQUENCE_CLOCKS) as u8);
            packet.extend(bytes_of(sequence, |clock| clock.tdi));
        }
        let reply = self.ask(&packet)?;
        let captured = sequences.iter().filter(|sequence| sequence[0].capture);
        let bytes = captured.flat_map(|sequence| sequence.chunks(8)).zip(&reply[REPLY_HEADER..]);
        Ok(bytes
            .flat_map(|(part, byte)| (0..part.len()).map(move |n| byte >> n & 1 == 1))
            .collect())
    }

    fn set_pins(&mut self, levels: u8, selected: u8) -> Answer<()> {
        self.ask(&[SWJ_PINS, levels, selected, 0, 0, 0, 0]).map(drop)
    }

    fn has_jtag(&mut self) -> Answer<bool> {
        Ok(self.ask(&[INFO, CAPABILITIES])?[REPLY_HEADER] & CAN_JTAG != 0)
    }

    fn packet_size(&self) -> Option<u16> {
        Some(self.packet_size)
    }
}
