//! The Tcl commands of the stand-in for CCS.

use std::time::Duration;

use fflash_isa::{Mode, Operand, Reg};
use fflash_probe::emulation::HostClock;
use fflash_probe::{Hertz, Register, Scan};

use super::eonce::Client;
use super::{Format, Version};
use crate::Bench;

/// TCK until it is set: too fast for a core that has just been reset.
const DEFAULT_SPEED: Hertz = Hertz::mhz(10);
const RESET_PULSE: Duration = Duration::from_millis(10);
const RECOVERY_TIME: Duration = Duration::from_secs(2);
const HALT_POLL: Duration = Duration::from_millis(100);
const HALT_POLLS: u32 = 50;
const CORE_ID_56800EX: u64 = 0x61C0_301D;
/// Saved on halting, with R1, and put back in the reverse order on running.
#[rustfmt::skip]
const SAVED: [Reg; 14] = [
    Reg::R4, Reg::R0, Reg::R2, Reg::R3, Reg::PC, Reg::A0, Reg::A1, Reg::A2,
    Reg::OMR, Reg::M01, Reg::X0, Reg::Y0, Reg::Y1, Reg::SR,
];

const NOT_RESPONDING: &str = "Core not responding";
const INVALID: &str = "Invalid parameter";

/// A command's result, or the text of its error.
type TclResult = Result<String, String>;

pub(super) struct Console {
    client: Client,
    version: Version,
    format: Format,
    /// Whether a chain is configured, and if so whether it has a core.
    chain: Option<bool>,
    locked: bool,
    /// As read on the last connection or reset.
    chip_id: u64,
    /// The saved registers, while CCS knows that the core is halted.
    saved: Option<Vec<(Reg, u32)>>,
    recovers: bool,
    divider: u64,
}

impl Console {
    pub(super) fn new(bench: &Bench, version: Version, format: Format) -> Self {
        Self {
            client: Client::new(bench, DEFAULT_SPEED),
            version,
            format,
            chain: None,
            locked: false,
            chip_id: 0,
            saved: None,
            recovers: false,
            divider: 0,
        }
    }

    /// Runs one line, which costs a round trip to the USB TAP.
    pub(super) fn run(&mut self, line: &str) -> TclResult {
        let words: Vec<&str> = line.split(' ').collect();
        let bench = self.client.bench.clone();
        let answer = match (words[0].split_once("::"), self.locked) {
            (Some(("jtag", _)), _) if !self.version.has_scans => {
                Some(Err(format!("invalid command name \"::{}\"", words[0])))
            }
            (Some(("jtag", name)), _) => self.scan_command(name, &words[1..]).map(Ok),
            (Some(("ccs", name)), false) => self.debug_command(name, &words[1..]),
            _ => None,
        };
        bench.round_trip();
        if !bench.is_plugged() {
            return Err("CC not present".to_owned());
        }
        answer.unwrap_or_else(|| {
            bench.complain(format!("CCS would refuse or ignore `{line:.60}`"));
            Err(INVALID.to_owned())
        })
    }

    fn scan_command(&mut self, name: &str, arguments: &[&str]) -> Option<String> {
        self.chain?;
        match (name, arguments, self.locked) {
            ("lock", [], false) | ("unlock", [], true) => self.locked = !self.locked,
            ("set_pin", ["0", level], true) => self.client.bench.set_reset(*level == "0"),
            ("state_move", ["run_test_idle"], true) => {}
            ("state_move", ["test_logic_reset"], true) => self.client.reset_tap(),
            ("scan_out" | "scan_io", [path, bits, tdi], true) => {
                let register = if *path == "ir" { Register::Instruction } else { Register::Data };
                let tdo = self
                    .client
                    .scan(Scan { register, ..Scan::data(bits.parse().ok()?, number(tdi)?) });
                return Some(if name == "scan_io" { (self.format)(tdo) } else { String::new() });
            }
            _ => return None,
        }
        Some(String::new())
    }

    /// `None` stands for a mistake of the caller's.
    fn debug_command(&mut self, name: &str, arguments: &[&str]) -> Option<TclResult> {
        let done =
            |result: Result<(), &str>| Some(result.map(|()| String::new()).map_err(Into::into));
        match (name, arguments, self.chain) {
            ("config_chain", [chain], _) => return done(self.connect(chain)),
            ("set_max_tck", ["0", khz], Some(_)) => {
                self.client.speed = Hertz::khz(khz.parse().ok()?)
            }
            (_, _, None | Some(false)) => return None,
            ("config_template", ["0", "dakar_hfm_divisor", value], _) => {
                self.divider = number(value)?
            }
            ("config_template", ["0", "dakar_enable_lockout_recovery", on], _) => {
                self.recovers = *on == "1";
            }
            ("reset_to_debug", [], _) => return done(self.reset(true)),
            ("reset_to_user", [], _) => return done(self.reset(false)),
            ("stop_core", ["0"], _) => return done(self.halt(1)),
            ("read_reg", ["0", "0x1000", "1"], _) => return Some(Ok((self.format)(self.chip_id))),
            ("read_reg", ["0", "0x1001", "1"], _) => {
                return Some(Ok((self.format)(self.client.status())));
            }
            ("read_reg", ["0", "idcode", "1"], _) => {
                return Some(Ok((self.format)(self.client.core_id())));
            }
            ("read_reg", ["0", "osr", "1"], _) => {
                return Some(Ok((self.format)(self.client.read_osr())));
            }
            // A core that has halted by itself counts as running until `stop_core` has noticed.
            _ if self.saved.is_none() => return Some(Err("Core not in debug mode".to_owned())),
            _ => {
                let values = self.halted_command(name, arguments)?;
                let texts: Vec<_> = values.into_iter().map(|v| (self.format)(v.into())).collect();
                return Some(Ok(texts.join(" ")));
            }
        }
        done(Ok(()))
    }

    fn halted_command(&mut self, name: &str, arguments: &[&str]) -> Option<Vec<u32>> {
        let (client, saved) = (&mut self.client, self.saved.as_mut()?);
        let value = |text: &str| u32::try_from(number(text)?).ok();
        let next = |space: &str| match space {
            "0" => Operand::P(Mode::PostInc(Reg::R0)),
            _ => Operand::X(Mode::PostInc(Reg::R0)),
        };
        match (name, arguments) {
            ("run_core", ["0"]) => {
                for (register, value) in self.saved.take()?.into_iter().rev() {
                    client.write_register(register, value)?;
                }
                client.run();
            }
            ("read_reg" | "write_reg", ["0", register, argument]) => {
                let (register, argument) = (Reg::named(register)?, value(argument)?);
                match (name, saved.iter_mut().find(|(saved, _)| *saved == register)) {
                    ("read_reg", Some((_, value))) => return Some(vec![*value]),
                    ("read_reg", None) => return Some(vec![client.read_register(register)?]),
                    (_, Some((_, value))) => *value = argument,
                    (_, None) => client.write_register(register, argument)?,
                }
            }
            ("read_mem", ["0", address, "2", space, count]) => {
                client.write_register(Reg::R0, value(address)?)?;
                return (0..value(count)?).map(|_| client.read_word(next(space))).collect();
            }
            ("write_mem", ["0", address, size, space, list @ ..]) => {
                client.write_register(Reg::R0, value(address)?)?;
                for item in list {
                    client.write(next(space), value(size)?, value(item)?)?;
                }
            }
            _ => return None,
        }
        Some(Vec::new())
    }

    fn connect(&mut self, chain: &str) -> Result<(), &'static str> {
        (self.chain, self.saved) = (None, None);
        let expects_ex = match chain {
            "testcore" => {
                self.chain = Some(false);
                return Ok(());
            }
            "hawkv2" => false,
            "hawkv3" if self.version.knows_56800ex => true,
            _ => return Err(INVALID),
        };
        if !self.client.bench.has_own_supply() {
            return Err("Cable disconnected");
        }
        self.chip_id = self.client.select_core();
        // Whether CCS checks this is not known, so the versions differ in it.
        if self.version.knows_56800ex && expects_ex != (self.client.core_id() == CORE_ID_56800EX) {
            return Err(NOT_RESPONDING);
        }
        self.chain = Some(true);
        Ok(())
    }

    fn reset(&mut self, halts: bool) -> Result<(), &'static str> {
        if self.recovers {
            self.pulse_reset(true);
            self.client.bench.sleep(RESET_PULSE);
            self.client.start_recovery(self.divider);
            self.client.bench.sleep(RECOVERY_TIME);
        }
        self.pulse_reset(halts);
        if halts { self.halt(HALT_POLLS) } else { Ok(()) }
    }

    fn pulse_reset(&mut self, halts: bool) {
        self.saved = None;
        self.client.bench.set_reset(true);
        self.client.bench.sleep(RESET_PULSE);
        self.chip_id = self.client.select_core();
        if halts {
            self.client.request_halt();
        }
        self.client.bench.set_reset(false);
        self.client.bench.sleep(RESET_PULSE);
    }

    fn halt(&mut self, polls: u32) -> Result<(), &'static str> {
        if !self.client.is_halted() {
            self.saved = None;
            let mut pauses = (0..polls).map(|poll| HALT_POLL * poll.min(1));
            let halted = pauses.any(|pause| {
                self.client.request_halt();
                self.client.bench.sleep(pause);
                self.client.is_halted()
            });
            halted.then_some(()).ok_or(NOT_RESPONDING)?;
        }
        if self.saved.is_none() {
            self.saved = self.save_registers();
        }
        Ok(())
    }

    fn save_registers(&mut self) -> Option<Vec<(Reg, u32)>> {
        const LINEAR_ADDRESSES: u32 = 0xFFFF;
        let mut saved = vec![(Reg::R1, self.client.take_core()?)];
        for register in SAVED {
            saved.push((register, self.client.read_register(register)?));
        }
        self.client.write_register(Reg::M01, LINEAR_ADDRESSES).map(|()| saved)
    }
}

fn number(text: &str) -> Option<u64> {
    text.strip_prefix("0x").map_or(text.parse(), |digits| u64::from_str_radix(digits, 16)).ok()
}
