//! A record of everything that passes between the programmer and a probe.

use std::fmt::Write as _;
use std::io::Write;

use crate::layer::Layer;
use crate::{Command, End, Hertz, Notice, Op, Probe, ProbeError, Register, Scan};

/// The first line of a trace, with the version of its format.
const HEADER: &str = "fflash-trace 1";

/// Records every call to `probe` in `out`, as text with one step on each line.
///
/// Each batch is flushed when it ends, so the trace survives a crash. If `out` fails, the trace
/// stops, the probe continues, and a [`Notice::Warning`] says so.
pub fn traced(probe: Box<dyn Probe>, out: impl Write + Send + 'static) -> Box<dyn Probe> {
    let mut trace = Trace { out: Some(Box::new(out)), warning: None };
    trace.write(&format!("{HEADER}\nprobe {:?}\n", probe.info().name));
    trace.around(probe)
}

struct Trace {
    out: Option<Box<dyn Write + Send>>,
    warning: Option<String>,
}

impl Trace {
    fn write(&mut self, text: &str) {
        let Some(out) = &mut self.out else { return };
        if let Err(error) = out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
            self.warning = Some(format!("The trace is incomplete: {error}."));
            self.out = None;
        }
    }

    /// Writes the lines of a call, then its error if it failed.
    fn record<T>(&mut self, lines: &str, result: Result<T, ProbeError>) -> Result<T, ProbeError> {
        match &result {
            Ok(_) => self.write(lines),
            Err(error) => self.write(&format!("{lines}error {:?}\n", error.message)),
        }
        result
    }
}

impl Layer for Trace {
    fn set_speed(&mut self, probe: &mut dyn Probe, limit: Hertz) -> Result<Hertz, ProbeError> {
        let result = probe.set_speed(limit);
        let given = result.as_ref().map_or(String::new(), |speed| format!(" -> {}", speed.0));
        self.record(&format!("speed {}{given}\n", limit.0), result)
    }

    fn run(&mut self, probe: &mut dyn Probe, batch: &[Op]) -> Result<Vec<u64>, ProbeError> {
        let mut lines = format!("batch {:.6}\n", probe.usage().elapsed.as_secs_f64());
        let result = probe.run(batch);
        let mut values = result.iter().flatten().copied();
        for &op in batch {
            let _ = writeln!(lines, "  {}", describe(op, &mut values));
        }
        self.record(&lines, result)
    }

    fn run_commands(
        &mut self,
        probe: &mut dyn Probe,
        batch: &[Command],
    ) -> Result<Vec<u32>, ProbeError> {
        let mut lines = format!("commands {:.6}\n", probe.usage().elapsed.as_secs_f64());
        let result = probe.run_commands(batch);
        let mut values = result.iter().flatten();
        for command in batch {
            let read: String = values
                .by_ref()
                .take(command.values())
                .map(|value| format!(" {value:04X}"))
                .collect();
            let arrow = if read.is_empty() { "" } else { " ->" };
            let _ = writeln!(lines, "  {command}{arrow}{read}");
        }
        self.record(&lines, result)
    }

    fn target_power(&mut self, probe: &mut dyn Probe) -> Result<Option<bool>, ProbeError> {
        let result = probe.target_power();
        let line = match result {
            Ok(Some(true)) => "power on\n",
            Ok(Some(false)) => "power off\n",
            _ => "power unknown\n",
        };
        self.record(line, result)
    }

    fn release(&mut self, probe: &mut dyn Probe) -> Result<(), ProbeError> {
        self.record("release\n", probe.release())
    }

    fn take_notices(&mut self, probe: &mut dyn Probe) -> Vec<Notice> {
        let mut notices = probe.take_notices();
        for notice in &notices {
            self.write(&match notice {
                Notice::Warning(text) => format!("warning {text:?}\n"),
                Notice::Violation(text) => format!("violation {text:?}\n"),
            });
        }
        notices.extend(self.warning.take().map(Notice::Warning));
        notices
    }
}

fn describe(op: Op, values: &mut impl Iterator<Item = u64>) -> String {
    let level = |asserted| if asserted { "asserted" } else { "released" };
    match op {
        Op::TapReset => "tap-reset".to_owned(),
        Op::Scan(scan) => describe_scan(scan, scan.capture.then(|| values.next()).flatten()),
        Op::Delay(time) => format!("delay {:.6}", time.as_secs_f64()),
        Op::Reset(asserted) => format!("reset {}", level(asserted)),
        Op::TestReset(asserted) => format!("trst {}", level(asserted)),
    }
}

fn describe_scan(scan: Scan, tdo: Option<u64>) -> String {
    let register = match scan.register {
        Register::Instruction => "ir",
        Register::Data => "dr",
    };
    let end = match scan.end {
        End::Idle => "idle",
        End::Update => "update",
        End::Shift => "shift",
    };
    let digits = usize::from(scan.bits.div_ceil(4));
    let tdo = tdo.map_or(String::new(), |tdo| format!(" -> {tdo:0digits$X}"));
    format!("{register} {} {:0digits$X} {end}{tdo}", scan.bits, scan.tdi)
}
