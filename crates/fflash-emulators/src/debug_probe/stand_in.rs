//! probe-rs's traits, implemented for an emulated probe.

use std::fmt;

use bitvec::vec::BitVec;
use fflash_probe::Clock;
use probe_rs::CoreStatus;
use probe_rs::architecture::arm::{ArmError, DapProbe, RawDapAccess, RegisterAddress};
use probe_rs::probe::{DebugProbe, DebugProbeError, JtagDriverState, RawJtagIo, WireProtocol};

use crate::Bench;

pub(super) type Answer<T> = Result<T, DebugProbeError>;

pub(super) fn unplugged() -> DebugProbeError {
    DebugProbeError::Usb(std::io::ErrorKind::ConnectionAborted.into())
}

/// The levels of one pin, lowest bit first.
pub(super) fn bytes_of(clocks: &[Clock], pin: fn(&Clock) -> bool) -> impl Iterator<Item = u8> {
    clocks.chunks(8).map(move |part| part.iter().rfold(0, |byte, c| byte << 1 | u8::from(pin(c))))
}

fn unused<T, E: From<DebugProbeError>>(function_name: &'static str) -> Result<T, E> {
    Err(DebugProbeError::NotImplemented { function_name }.into())
}

/// What one of probe-rs's drivers does with its probe.
pub(super) trait HostDriver: Send {
    fn set_speed(&mut self, khz: u32) -> Answer<()>;

    fn attach(&mut self) -> Answer<()>;

    fn detach(&mut self) -> Answer<()>;

    /// Sends `clocks` in one packet, and returns what they capture.
    fn shift(&mut self, clocks: &[Clock]) -> Answer<Vec<bool>>;

    fn set_reset(&mut self, _asserted: bool) -> Answer<()> {
        unused("set_reset")
    }

    fn set_pins(&mut self, _levels: u8, _selected: u8) -> Answer<()> {
        unused("set_pins")
    }

    fn volts(&mut self) -> Answer<Option<f32>> {
        Ok(None)
    }

    fn has_jtag(&mut self) -> Answer<bool> {
        Ok(true)
    }

    /// Only a CMSIS-DAP probe has one.
    fn packet_size(&self) -> Option<u16> {
        None
    }
}

/// Takes the place of one of probe-rs's drivers.
pub(super) struct StandIn {
    bench: Bench,
    driver: Box<dyn HostDriver>,
    state: JtagDriverState,
    khz: u32,
    clocks: Vec<Clock>,
}

impl StandIn {
    pub(super) fn new(bench: &Bench, driver: impl HostDriver + 'static) -> Self {
        let (state, clocks) = Default::default();
        Self { bench: bench.clone(), driver: Box::new(driver), state, khz: 1_000, clocks }
    }
}

/// The adapter reads the packet size from this.
impl fmt::Debug for StandIn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let packet_size = self.driver.packet_size().unwrap_or_default();
        f.debug_struct("StandIn").field("packet_size", &packet_size).finish()
    }
}

impl DebugProbe for StandIn {
    fn get_name(&self) -> &str {
        "stand-in"
    }

    fn speed_khz(&self) -> u32 {
        self.khz
    }

    fn set_speed(&mut self, khz: u32) -> Answer<u32> {
        self.driver.set_speed(khz)?;
        self.khz = khz;
        Ok(khz)
    }

    fn attach(&mut self) -> Answer<()> {
        if self.state.scan_chain.is_empty() {
            self.bench.complain("probe-rs would scan the chain on attaching");
        }
        self.driver.attach()?;
        self.driver.set_speed(self.khz)
    }

    fn detach(&mut self) -> Result<(), probe_rs::Error> {
        Ok(self.driver.detach()?)
    }

    fn target_reset(&mut self) -> Answer<()> {
        unused("target_reset")
    }

    fn target_reset_assert(&mut self) -> Answer<()> {
        self.driver.set_reset(true)
    }

    fn target_reset_deassert(&mut self) -> Answer<()> {
        self.driver.set_reset(false)
    }

    fn select_protocol(&mut self, protocol: WireProtocol) -> Answer<()> {
        let is_possible = protocol == WireProtocol::Jtag && self.driver.has_jtag()?;
        is_possible.then_some(()).ok_or(DebugProbeError::UnsupportedProtocol(protocol))
    }

    fn active_protocol(&self) -> Option<WireProtocol> {
        Some(WireProtocol::Jtag)
    }

    fn into_probe(self: Box<Self>) -> Box<dyn DebugProbe> {
        self
    }

    /// probe-rs says this of a J-Link too, although it cannot then set TRST.
    fn try_as_dap_probe(&mut self) -> Option<&mut dyn DapProbe> {
        Some(self)
    }

    fn get_target_voltage(&mut self) -> Answer<Option<f32>> {
        self.driver.volts()
    }
}

impl RawJtagIo for StandIn {
    fn state_mut(&mut self) -> &mut JtagDriverState {
        &mut self.state
    }

    fn state(&self) -> &JtagDriverState {
        &self.state
    }

    fn shift_bit(&mut self, tms: bool, tdi: bool, capture: bool) -> Answer<()> {
        self.clocks.push(Clock { tms, tdi, capture });
        Ok(())
    }

    fn read_captured_bits(&mut self) -> Answer<BitVec> {
        Ok(self.driver.shift(&std::mem::take(&mut self.clocks))?.into_iter().collect())
    }
}

impl DapProbe for StandIn {}

impl RawDapAccess for StandIn {
    fn swj_pins(&mut self, levels: u32, selected: u32, _wait: u32) -> Answer<u32> {
        self.driver.set_pins(levels as u8, selected as u8).map(|()| levels)
    }

    fn raw_read_register(&mut self, _: RegisterAddress) -> Result<u32, ArmError> {
        unused("raw_read_register")
    }

    fn raw_write_register(&mut self, _: RegisterAddress, _: u32) -> Result<(), ArmError> {
        unused("raw_write_register")
    }

    fn jtag_sequence(&mut self, _: u8, _: bool, _: u64) -> Answer<()> {
        unused("jtag_sequence")
    }

    fn swj_sequence(&mut self, _: u8, _: u64) -> Answer<()> {
        unused("swj_sequence")
    }

    fn into_probe(self: Box<Self>) -> Box<dyn DebugProbe> {
        self
    }

    fn core_status_notification(&mut self, _: CoreStatus) -> Answer<()> {
        unused("core_status_notification")
    }
}
