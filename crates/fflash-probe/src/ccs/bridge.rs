//! Our end of the connection to `bridge.tcl`.

use super::call::{Call, mask};
use super::process::Process;
use crate::connection::Connection;
use crate::{ProbeError, ProbeErrorKind};

/// Calls sent before waiting: few enough to be done well within the timeout on a slow link.
const MAX_CALLS: usize = 64;
/// Room for an error's text, and for each value in any notation.
const REPLY_BYTES: usize = 1024;
const REPLY_BYTES_PER_VALUE: usize = 24;

/// How CCS says that it has lost its probe, which it calls a command converter (thread 838237 on
/// community.nxp.com), in lower case.
const PROBE_GONE: [&str; 3] = ["cc not present", "command converter", "usb "];
/// How Tcl says that a command does not exist.
const UNKNOWN_COMMAND: &str = "invalid command name";

pub(super) struct Bridge {
    connection: Connection,
    /// Dropped after the connection, whose closing tells the script to end.
    process: Option<Process>,
    /// Each call is a round trip from CCS to the probe.
    pub(super) calls: u64,
}

impl Bridge {
    /// Takes the USB TAP with this serial number, or any.
    pub(super) fn open(
        connection: Connection,
        process: Option<Process>,
        serial: Option<&str>,
    ) -> Result<Self, ProbeError> {
        let mut bridge = Self { connection, process, calls: 0 };
        let converter = serial.map_or("utap".to_owned(), |serial| format!("utap:{serial}"));
        let select = [Call::new("delete all"), Call::new(format!("config cc {converter}"))];
        bridge.exchange(&select).map_err(|error| {
            ProbeError::new(ProbeErrorKind::NotFound, error.message)
                .help("check that the USB TAP is plugged in and that CodeWarrior is not using it.")
        })?;
        Ok(bridge)
    }

    /// Makes the calls, waiting for CCS about every `max_clocks`, and returns their values.
    pub(super) fn run(
        &mut self,
        mut calls: &[Call],
        max_clocks: u64,
    ) -> Result<Vec<u64>, ProbeError> {
        let mut values = Vec::new();
        while !calls.is_empty() {
            let mut clocks = 0;
            let fitting = calls.iter().take(MAX_CALLS).take_while(|call| {
                clocks += call.clocks;
                clocks <= max_clocks
            });
            let window;
            (window, calls) = calls.split_at(fitting.count().max(1));
            values.extend(self.exchange(window)?);
        }
        Ok(values)
    }

    fn exchange(&mut self, calls: &[Call]) -> Result<Vec<u64>, ProbeError> {
        let lines: String = calls.iter().map(|call| format!("{}\n", call.line)).collect();
        let values: usize = calls.iter().map(|call| call.values).sum();
        let limit = (REPLY_BYTES + values * REPLY_BYTES_PER_VALUE) as u64;
        self.calls += calls.len() as u64;
        let reply = self.connection.ask_line(format!("{lines}sync\n").as_bytes(), limit);
        let reply = reply.map_err(|mut error| {
            error.message.extend(self.process.as_ref().map(Process::last_output));
            error
        })?;
        if let Some(failure) = reply.strip_prefix("error ") {
            let mut error = refusal(&failure.replace(char::is_control, " "));
            // With only the command's name here, the cause may have gone to the console.
            if !failure.contains(' ') {
                error.message.extend(self.process.as_ref().map(Process::last_output));
            }
            return Err(error);
        }
        parse_values(&reply, calls).ok_or_else(|| {
            self.connection.bad_reply(reply.as_bytes()).help(
                "this CCS writes values in a form that fflash does not know; please report its \
                 version and this message.",
            )
        })
    }
}

impl Drop for Bridge {
    fn drop(&mut self) {
        let _ = self.connection.send(b"quit\n");
    }
}

/// The error for `failure`, which is a command's name and then CCS's own text.
fn refusal(failure: &str) -> ProbeError {
    let (command, text) = failure.split_once(' ').unwrap_or((failure, ""));
    let text = text.trim().trim_end_matches('.');
    let lower = text.to_ascii_lowercase();
    let (kind, help) = if lower.starts_with(UNKNOWN_COMMAND) && command.starts_with("jtag::") {
        let help = "this version of CCS has no raw scans. They are needed only for the setting \
                    `scans` and to recover a secured 56800EX; use a newer CCS or another probe.";
        (ProbeErrorKind::NotFound, help)
    } else if lower.starts_with(UNKNOWN_COMMAND) {
        let help = "try --probe ccs,scans, and please report the version of CCS and this message.";
        (ProbeErrorKind::NotFound, help)
    } else if PROBE_GONE.iter().any(|sign| lower.contains(sign)) {
        (ProbeErrorKind::Lost, "check the USB TAP's USB cable, and plug it in again.")
    } else {
        (ProbeErrorKind::Target, "check the board's power, the ribbon cable and its pin 1.")
    };
    ProbeError::new(kind, format!("CCS reports \"{text}\" for {command}.")).help(help)
}

fn parse_values(reply: &str, calls: &[Call]) -> Option<Vec<u64>> {
    let mut words = reply.strip_prefix("ok")?.split_whitespace();
    let widths = calls.iter().flat_map(|call| std::iter::repeat_n(call.bits, call.values));
    let values: Option<_> = widths.map(|bits| Some(number(words.next()?)? & mask(bits))).collect();
    values.filter(|_| words.next().is_none())
}

/// A Tcl integer, which is signed when written in decimal.
fn number(text: &str) -> Option<u64> {
    match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(digits) => u64::from_str_radix(digits, 16).ok(),
        None => text.parse().ok().or_else(|| text.parse().ok().map(i64::cast_unsigned)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scan;

    #[test]
    fn a_reply_has_exactly_one_integer_for_each_value() {
        let read = Call::scan(Scan::data(32, 0).captured());
        let calls = [read.clone(), Call::scan(Scan::data(8, 0)), read];
        let values = |reply| parse_values(reply, &calls);
        assert_eq!(values("ok 0x01f2401D -2"), Some(vec![0x01F2_401D, 0xFFFF_FFFE]));
        assert_eq!(values("ok 29 0"), Some(vec![29, 0]));
        for bad in ["ok 1", "ok 1 2 3", "ok 1 1F", "ok 1 0x1,0x2", "1 2", ""] {
            assert_eq!(values(bad), None, "{bad}");
        }
    }

    #[test]
    fn a_refusal_keeps_the_text_of_ccs_and_says_what_is_at_fault() {
        for (failure, kind) in [
            ("ccs::read_mem Core not responding", ProbeErrorKind::Target),
            ("ccs::read_mem CC not present", ProbeErrorKind::Lost),
            ("jtag::lock invalid command name \"::jtag::lock\"", ProbeErrorKind::NotFound),
        ] {
            let (error, (command, text)) = (refusal(failure), failure.split_once(' ').unwrap());
            assert_eq!(error.kind, kind);
            assert!(error.message.contains(command) && error.message.contains(text), "{error}");
        }
    }
}
