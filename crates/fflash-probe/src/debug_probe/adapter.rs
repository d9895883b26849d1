//! A probe-rs driver as a cable.

use std::error::Error;

use probe_rs::config::ScanChainElement;
use probe_rs::probe::{DebugProbeError, RawJtagIo, WireProtocol};

use super::Family;
use super::packets::PacketLimit;
use crate::cable::{self, Cable, Lines};
use crate::host_clock::SharedClock;
use crate::{Clock, Hertz, Probe, ProbeError, ProbeErrorKind, ProbeInfo};

/// nTRST and nRESET among the pins of DAP_SWJ_Pins (CMSIS-DAP specification).
const NOT_TRST: u32 = 1 << 5;
const NOT_RESET: u32 = 1 << 7;

/// Half of the chips' 3.3 V supply.
const POWERED_VOLTS: f32 = 1.65;

/// The longest that one packet may clock for, well within probe-rs's fixed timeouts.
const PACKET_MILLISECONDS: u32 = 100;

/// Starts the driver on a probe that probe-rs has opened; `name` is for messages.
pub fn start<P: RawJtagIo>(
    mut probe: P,
    family: Family,
    product_id: u16,
    name: String,
    clock: SharedClock,
) -> Result<Box<dyn Probe>, ProbeError> {
    probe.select_protocol(WireProtocol::Jtag).map_err(|_| {
        ProbeError::new(ProbeErrorKind::NotFound, format!("{name} cannot do JTAG.")).help(
            "many small probes support only SWD, but these chips need JTAG; use another probe.",
        )
    })?;
    // With no chain given, attaching would scan it and send instructions of its own.
    probe.state_mut().scan_chain = vec![ScanChainElement { name: None, ir_len: Some(8) }];
    let packet = match family {
        Family::CmsisDap => PacketLimit::cmsis_dap(&format!("{probe:?}")),
        Family::JLink => PacketLimit::jlink(product_id),
    };
    let cable = ProbeRsCable { probe, name, family, packet, khz: 1, failure: None, round_trips: 0 };
    Ok(cable::into_probe(cable, clock))
}

/// An error and the errors behind it, as one phrase.
pub(super) fn causes(error: &dyn Error) -> String {
    let chain = std::iter::successors(Some(error), |&error| error.source());
    let texts: Vec<_> = chain.map(|e| e.to_string().trim_end_matches('.').to_owned()).collect();
    texts.join(": ").replace(char::is_control, " ")
}

struct ProbeRsCable<P> {
    probe: P,
    name: String,
    family: Family,
    packet: PacketLimit,
    khz: u32,
    failure: Option<ProbeError>,
    round_trips: u64,
}

impl<P: RawJtagIo> ProbeRsCable<P> {
    /// After a failure, probe-rs would return what is left of the failed exchange as a new reply.
    fn check_in_sync(&self) -> Result<(), ProbeError> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Makes one exchange with the probe.
    fn call<T, E: Error>(
        &mut self,
        exchange: impl FnOnce(&mut P) -> Result<T, E>,
    ) -> Result<T, ProbeError> {
        self.round_trips += 1;
        exchange(&mut self.probe).map_err(|error| {
            let message = format!("{} stopped answering: {}.", self.name, causes(&error));
            let failure = ProbeError::new(ProbeErrorKind::Lost, message)
                .help("check its USB cable, and plug it in again.");
            self.failure.insert(failure).clone()
        })
    }
}

impl<P: RawJtagIo> Cable for ProbeRsCable<P> {
    fn info(&self) -> ProbeInfo {
        ProbeInfo::new(&self.name)
    }

    fn set_speed(&mut self, limit: Hertz) -> Result<Hertz, ProbeError> {
        let mut khz = (limit.0 / 1_000).max(1);
        // A J-Link refuses a rate above its highest, and does not say what that is.
        while !self.call(|probe| match probe.set_speed(khz) {
            Err(DebugProbeError::UnsupportedSpeed(_)) if khz > 1 => Ok(false),
            other => other.map(|_| true),
        })? {
            khz = khz * 3 / 4;
        }
        self.khz = khz;
        Ok(Hertz::khz(khz))
    }

    fn drive(&mut self) -> Result<(), ProbeError> {
        self.call(P::attach)?;
        self.set_lines(Lines::default())
    }

    fn shift(&mut self, mut clocks: &[Clock]) -> Result<Vec<bool>, ProbeError> {
        self.check_in_sync()?;
        let max_clocks = self.khz.saturating_mul(PACKET_MILLISECONDS) as usize;
        let mut tdo = Vec::new();
        while !clocks.is_empty() {
            let packet;
            (packet, clocks) =
                clocks.split_at(self.packet.fit(&clocks[..clocks.len().min(max_clocks)]));
            // Capturing every clock saves CMSIS-DAP a new sequence wherever capturing starts.
            let levels = self.call(|probe| {
                packet.iter().try_for_each(|clock| probe.shift_bit(clock.tms, clock.tdi, true))?;
                probe.read_captured_bits()
            })?;
            let wanted = packet.iter().zip(levels).filter(|(clock, _)| clock.capture);
            tdo.extend(wanted.map(|(_, level)| level));
        }
        Ok(tdo)
    }

    fn set_lines(&mut self, lines: Lines) -> Result<(), ProbeError> {
        // probe-rs offers these pins for a J-Link too, but then refuses to set TRST.
        let has_pins = self.family != Family::JLink;
        self.call(|probe| {
            if let Some(dap) = probe.try_as_dap_probe().filter(|_| has_pins) {
                let levels =
                    u32::from(!lines.reset) * NOT_RESET + u32::from(!lines.test_reset) * NOT_TRST;
                return dap.swj_pins(levels, NOT_RESET | NOT_TRST, 0).map(drop);
            }
            match lines.reset {
                true => probe.target_reset_assert()?,
                false => probe.target_reset_deassert()?,
            }
            // A J-Link does not acknowledge that, so a question proves that it has been done.
            probe.get_target_voltage().map(drop)
        })
    }

    fn release(&mut self) -> Result<(), ProbeError> {
        self.set_lines(Lines::default())?;
        self.call(P::detach)
    }

    fn round_trips(&self) -> u64 {
        self.round_trips
    }

    fn target_power(&mut self) -> Result<Option<bool>, ProbeError> {
        if self.family != Family::JLink {
            return Ok(None);
        }
        self.check_in_sync()?;
        Ok(self.call(P::get_target_voltage)?.map(|volts| volts > POWERED_VOLTS))
    }
}
