//! OSBDM, also called OSJTAG: the probe built into Freescale's Tower and demonstration boards.
//!
//! Sources: its firmware (ehntoo/osbdm, `osbdm-sw/osbdm-JM60/src/jtag_dsc.c`) for the commands, and
//! openocd-org/openocd, `src/jtag/drivers/osbdm.c`, for the product numbers.

use std::time::Duration;

use crate::cable::{Cable, Lines, into_probe};
use crate::usb::{Bus, Pipes, Port, UsbDevice, vendor};
use crate::{Attached, Clock, Hertz, Probe, ProbeError, ProbeInfo, Spec};

pub(crate) const KIND: &str = "osbdm";

const PRODUCTS: [u16; 3] = [0x0042, 0x0058, 0x005E];

/// The firmware bit-bangs at one speed. This is the rate of release 31.26 on an emulated HCS08.
const SPEED: Hertz = Hertz::khz(266);
const MAX_MESSAGE: usize = 64;
const GROUP_CLOCKS: usize = u16::BITS as usize;
const MAX_GROUPS: usize = 11;

const INITIALISE: u8 = 0x11;
/// Far more than the TRST pulse and the other waits in that command.
const INITIALISE_TIME: Duration = Duration::from_secs(2);
const FAILED: u8 = 0x01;
const SPECIAL: u8 = 0x27;

/// The functions of the [`SPECIAL`] command.
#[derive(Clone, Copy)]
enum Special {
    /// Bit 3 releases RESET; the other bits are the levels of TCK, TMS and TDI.
    SetPins = 0x01,
    /// Bit 0 asserts TRST.
    SetTestReset = 0x02,
    Shift = 0x05,
    /// Turns the output buffer off until the next of the others.
    Float = 0x33,
}

const RESET_RELEASED: u8 = 0x08;

pub(crate) fn recognise(device: &UsbDevice) -> Option<Attached> {
    let is_osbdm = device.vendor_id == vendor::FREESCALE && PRODUCTS.contains(&device.product_id);
    is_osbdm.then(|| Attached::probe("OSBDM", KIND))
}

pub(crate) fn open(spec: &Spec, bus: impl Bus) -> Result<Box<dyn Probe>, ProbeError> {
    spec.no_target()?;
    spec.allow_only(&["serial", "at"])?;
    let found = bus.find(spec, "OSBDM probe", |device| recognise(device).is_some())?;
    let (mut pipes, clock) = found.claim(Port::FIRST, "OSBDM")?;
    pipes.discard_stale_replies(MAX_MESSAGE)?;
    let cable =
        Osbdm { pipes, initialised: false, in_sync: true, lines: Lines::default(), round_trips: 0 };
    Ok(into_probe(cable, clock))
}

struct Osbdm {
    pipes: Pipes,
    initialised: bool,
    /// Whether the last exchange was completed, so that no reply is outstanding.
    in_sync: bool,
    lines: Lines,
    round_trips: u64,
}

impl Osbdm {
    /// Returns the data of the reply, which must start with one of `codes`.
    fn exchange(
        &mut self,
        request: &[u8],
        codes: &[u8],
        busy: Duration,
    ) -> Result<Vec<u8>, ProbeError> {
        if !std::mem::take(&mut self.in_sync) {
            self.pipes.discard_stale_replies(MAX_MESSAGE)?;
        }
        self.pipes.write(request, Duration::ZERO)?;
        self.round_trips += 1;
        let reply = self.pipes.read(MAX_MESSAGE, busy)?;
        match &reply[..] {
            [code, length, data @ ..]
                if codes.contains(code) && usize::from(*length) == reply.len() =>
            {
                self.in_sync = true;
                Ok(data.to_vec())
            }
            _ => Err(self.pipes.lost("its reply does not match the request")),
        }
    }

    fn special(&mut self, function: Special, arguments: &[u8]) -> Result<Vec<u8>, ProbeError> {
        // The two zeros are a length that these functions ignore.
        let request = [&[SPECIAL, function as u8, 0, 0], arguments].concat();
        self.exchange(&request, &[SPECIAL], Duration::ZERO)
    }

    fn set_reset(&mut self, asserted: bool) -> Result<(), ProbeError> {
        self.special(Special::SetPins, &[if asserted { 0 } else { RESET_RELEASED }])?;
        self.lines.reset = asserted;
        Ok(())
    }

    /// Sends as many clocks as one message holds.
    fn shift_message(&mut self, clocks: &[Clock], tdo: &mut Vec<bool>) -> Result<(), ProbeError> {
        let groups = clocks.chunks(GROUP_CLOCKS);
        let count = groups.len() as u16;
        let mut arguments = count.to_be_bytes().to_vec();
        for group in groups.clone() {
            let word = |pin: fn(&Clock) -> bool| {
                group.iter().rfold(0, |word: u16, clock| word << 1 | u16::from(pin(clock)))
            };
            arguments.push(group.len() as u8);
            arguments.extend(word(|clock| clock.tdi).to_be_bytes());
            arguments.extend(word(|clock| clock.tms).to_be_bytes());
        }
        let reply = self.special(Special::Shift, &arguments)?;
        let mut words = reply.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair));
        if words.next() != Some(2 * count) || words.len() < groups.len() {
            let help =
                "load current OSJTAG firmware for a JTAG target with P&E's firmware updater.";
            return Err(self.pipes.unusable("its firmware does not shift JTAG bits").help(help));
        }
        for (group, word) in groups.zip(words) {
            // TDO enters the word from the top.
            let captured =
                (GROUP_CLOCKS - group.len()..).zip(group).filter(|(_, clock)| clock.capture);
            tdo.extend(captured.map(|(bit, _)| word >> bit & 1 == 1));
        }
        Ok(())
    }
}

impl Cable for Osbdm {
    fn info(&self) -> ProbeInfo {
        ProbeInfo::new(self.pipes.name())
    }

    fn set_speed(&mut self, _limit: Hertz) -> Result<Hertz, ProbeError> {
        Ok(SPEED)
    }

    fn drive(&mut self) -> Result<(), ProbeError> {
        if !self.initialised {
            // The DSC firmware sets its pins up, pulses TRST and powers EOnCE up. Firmware for
            // other chips reports a failure when it finds none, which is no fault of the probe.
            self.exchange(&[INITIALISE], &[INITIALISE, FAILED], INITIALISE_TIME)?;
            self.initialised = true;
        }
        self.set_reset(false)
    }

    fn shift(&mut self, clocks: &[Clock]) -> Result<Vec<bool>, ProbeError> {
        let mut tdo = Vec::new();
        for message in clocks.chunks(GROUP_CLOCKS * MAX_GROUPS) {
            self.shift_message(message, &mut tdo)?;
        }
        Ok(tdo)
    }

    fn set_lines(&mut self, lines: Lines) -> Result<(), ProbeError> {
        if lines.test_reset != self.lines.test_reset {
            self.special(Special::SetTestReset, &[lines.test_reset.into()])?;
            self.lines.test_reset = lines.test_reset;
        }
        self.set_reset(lines.reset)
    }

    fn release(&mut self) -> Result<(), ProbeError> {
        self.set_lines(Lines::default())?;
        self.special(Special::Float, &[]).map(drop)
    }

    fn round_trips(&self) -> u64 {
        self.round_trips
    }
}
