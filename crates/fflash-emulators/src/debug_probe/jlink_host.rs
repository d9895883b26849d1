//! The commands that probe-rs sends to a J-Link, apart from those that only fill its log.

use std::time::Duration;

use fflash_probe::Clock;
use fflash_probe::emulation::Transport;
use probe_rs::probe::DebugProbeError;

use super::jlink::{
    GET_SPEEDS, GET_STATE, JTAG, PULSE_TRST, RESET_LOW, RESET_RELEASED, SELECT_INTERFACE,
    SET_SPEED, SHIFT_WITH_STATUS,
};
use super::stand_in::{Answer, HostDriver, bytes_of, unplugged};

/// Enough for any reply, and for the empty packet after a full one.
const REPLY_PACKETS: usize = 34;

pub(super) struct JLinkHost(pub(super) Box<dyn Transport>);

impl JLinkHost {
    fn tell(&mut self, command: &[u8]) -> Answer<()> {
        self.0.write(command, Duration::ZERO).map_err(|_| unplugged())
    }

    fn ask(&mut self, command: &[u8]) -> Answer<Vec<u8>> {
        self.tell(command)?;
        self.0.read(REPLY_PACKETS, Duration::ZERO).map_err(|_| unplugged())
    }
}

impl HostDriver for JLinkHost {
    fn set_speed(&mut self, khz: u32) -> Answer<()> {
        self.ask(&[GET_SPEEDS])?;
        let khz = u16::try_from(khz).map_err(|_| DebugProbeError::UnsupportedSpeed(khz))?;
        self.tell(&[&[SET_SPEED], &khz.to_le_bytes()[..]].concat())
    }

    fn attach(&mut self) -> Answer<()> {
        self.ask(&[SELECT_INTERFACE, JTAG])?;
        self.tell(&[PULSE_TRST, RESET_RELEASED])
    }

    fn detach(&mut self) -> Answer<()> {
        Ok(())
    }

    fn shift(&mut self, clocks: &[Clock]) -> Answer<Vec<bool>> {
        let mut command = vec![SHIFT_WITH_STATUS, 0];
        command.extend((clocks.len() as u16).to_le_bytes());
        command.extend(bytes_of(clocks, |clock| clock.tms));
        command.extend(bytes_of(clocks, |clock| clock.tdi));
        let tdo = self.ask(&command)?;
        if tdo.len() == clocks.len().div_ceil(8) {
            // Some models send the status in a transfer of its own.
            self.0.read(1, Duration::ZERO).map_err(|_| unplugged())?;
        }
        let captured = (0..clocks.len()).filter(|&n| clocks[n].capture);
        Ok(captured.map(|n| tdo[n / 8] >> (n % 8) & 1 == 1).collect())
    }

    fn set_reset(&mut self, asserted: bool) -> Answer<()> {
        self.tell(&[if asserted { RESET_LOW } else { RESET_RELEASED }])
    }

    fn volts(&mut self) -> Answer<Option<f32>> {
        let state = self.ask(&[GET_STATE])?;
        Ok(Some(f32::from(u16::from_le_bytes([state[0], state[1]])) / 1000.0))
    }
}
