//! GPIO lines through the character device of Linux 5.10 and later.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use gpiocdev::line::{Bias, Drive, Value, Values};
use gpiocdev::request::Config;
use gpiocdev::{Chip, Request};

use super::KIND;
use super::header::{GpioLines, GpioOutputs};
use super::wiring::{FORM, Wiring};
use crate::{Attached, ProbeError, ProbeErrorKind, Spec};

/// Where the kernel describes each GPIO chip.
const DESCRIPTIONS: &str = "/sys/bus/gpio/devices";
const PERMISSION_ADVICE: &str = "join the group gpio (`sudo usermod -aG gpio $USER`) and log in \
                                 again, or on a Raspberry Pi install 70-fflash.rules.";

/// The GPIO chips that may lead to a header: those that this user can open, and those of a board
/// with a device tree. A PC's own chips are neither.
pub(crate) fn list() -> Vec<Attached> {
    let describe = |description: fs::DirEntry| {
        let name = description.file_name().into_string().ok()?;
        let path = Path::new("/dev").join(&name);
        let spec = format!("{KIND}:{name},tck=N,tms=N,tdi=N,tdo=N");
        let mut chip = Attached::probe(format!("GPIO lines of {}", path.display()), spec)
            .only_by_name(
                "replace each N with the number of a GPIO line; add reset=N and trst=N \
                 if they are wired.",
            );
        match File::open(&path) {
            Ok(_) => {}
            Err(error) if is_denied(&error) && description.path().join("of_node").exists() => {
                chip.problem = Some("this user has no permission to open it".to_owned());
                chip.advice = Some(PERMISSION_ADVICE.to_owned());
            }
            Err(_) => return None,
        }
        Some(chip)
    };
    let descriptions = fs::read_dir(DESCRIPTIONS).into_iter().flatten().flatten();
    let mut chips: Vec<_> = descriptions.filter_map(describe).collect();
    chips.sort_by_key(|chip| (chip.name.len(), chip.name.clone()));
    chips
}

fn is_denied(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::PermissionDenied
}

pub(super) fn open(spec: &Spec, wiring: Wiring) -> Result<Box<dyn GpioLines>, ProbeError> {
    let path = wiring.chip.display();
    let failure = |error: gpiocdev::Error| {
        let error = io_error(error);
        let help = match is_denied(&error) {
            true => PERMISSION_ADVICE,
            false => "`fflash probes` lists the GPIO chips. Linux 5.10 or later is needed.",
        };
        spec.not_found(format!("cannot use {path} as a GPIO chip: {error}")).help(help)
    };
    let chip = Chip::from_path(&wiring.chip).map_err(failure)?;
    let count = chip.info().map_err(failure)?.num_lines;
    for line in wiring.lines() {
        if line >= count {
            return Err(spec
                .invalid(format!("{path} has only {count} lines, numbered from 0"))
                .help(FORM));
        }
        let info = chip.line_info(line).map_err(failure)?;
        if info.used {
            let user = info.consumer.escape_debug();
            let message = format!("Line {line} of {path} is busy: \"{user}\" is using it.");
            return Err(ProbeError::new(ProbeErrorKind::Busy, message)
                .help("stop that program or driver, or use other lines; `gpioinfo` lists them."));
        }
    }
    let mut builder = Request::from_config(inputs(&wiring));
    let request = builder.with_consumer("fflash").request().map_err(failure)?;
    Ok(Box::new(RequestedLines { request, wiring }))
}

fn io_error(error: gpiocdev::Error) -> io::Error {
    match error {
        gpiocdev::Error::Os(errno) => io::Error::from_raw_os_error(errno.0),
        other => io::Error::other(other.to_string().trim_end_matches('.')),
    }
}

/// Every line as an input. TDO is pulled up so that a missing board reads the same each time, and
/// RESET because many lines are pulled down by default, which could hold the chip in reset.
fn inputs(wiring: &Wiring) -> Config {
    let mut config = Config::default();
    config.on_chip(&wiring.chip).with_lines(&wiring.lines()).as_input();
    for line in [wiring.tdo].into_iter().chain(wiring.reset) {
        config.with_line(line).with_bias(Bias::PullUp);
    }
    config
}

struct RequestedLines {
    request: Request,
    wiring: Wiring,
}

impl RequestedLines {
    fn outputs(&self, levels: GpioOutputs) -> [(u32, bool); 3] {
        [
            (self.wiring.tck, levels.tck),
            (self.wiring.tms, levels.tms),
            (self.wiring.tdi, levels.tdi),
        ]
    }

    fn set(&self, levels: impl IntoIterator<Item = (u32, bool)>) -> io::Result<()> {
        let values: Values = levels.into_iter().map(|(line, high)| (line, high.into())).collect();
        if values.is_empty() { Ok(()) } else { self.request.set_values(&values).map_err(io_error) }
    }
}

impl GpioLines for RequestedLines {
    fn name(&self) -> String {
        self.wiring.chip.display().to_string()
    }

    fn has_reset(&self) -> bool {
        self.wiring.reset.is_some()
    }

    fn drive(&mut self, levels: GpioOutputs) -> io::Result<()> {
        let mut config = inputs(&self.wiring);
        let test_reset = self.wiring.test_reset.map(|line| (line, true));
        for (line, high) in self.outputs(levels).into_iter().chain(test_reset) {
            config.with_line(line).as_output(high.into());
        }
        if let Some(line) = self.wiring.reset {
            // A button or a supervisor may share this line.
            config.with_line(line).as_output(Value::Active).with_drive(Drive::OpenDrain);
        }
        self.request.reconfigure(&config).map_err(io_error)
    }

    fn float(&mut self) -> io::Result<()> {
        self.request.reconfigure(&inputs(&self.wiring)).map_err(io_error)
    }

    fn write(&mut self, levels: GpioOutputs) -> io::Result<()> {
        self.set(self.outputs(levels))
    }

    fn write_resets(&mut self, reset: bool, test_reset: bool) -> io::Result<()> {
        let lines = [(self.wiring.reset, reset), (self.wiring.test_reset, test_reset)];
        self.set(lines.into_iter().filter_map(|(line, asserted)| Some((line?, !asserted))))
    }

    fn read_tdo(&mut self) -> io::Result<bool> {
        Ok(self.request.value(self.wiring.tdo).map_err(io_error)? == Value::Active)
    }
}
