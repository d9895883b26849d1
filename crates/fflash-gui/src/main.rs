//! Opens the window of the desktop programmer.

#![windows_subsystem = "windows"]

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;
use fflash_core::ExitCode as Code;
use fflash_gui::{App, NativeDialogs};
use fflash_station::Settings;

#[derive(Parser)]
#[command(name = "fflash-gui", version, about)]
struct Arguments {
    /// Firmware and a flash configuration (.cfg), or a job file (.toml). A package (.ffjob) opens
    /// the operator's screen
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

fn main() -> ExitCode {
    let files = match Arguments::try_parse() {
        Ok(arguments) => arguments.files,
        Err(error) if error.use_stderr() => return end(&error.to_string(), Code::Usage),
        Err(answer) => return end(&answer.to_string(), Code::Success),
    };
    let options = eframe::NativeOptions { viewport: App::window(), ..Default::default() };
    let create = Box::new(|creation: &eframe::CreationContext<'_>| {
        let app = App::new(&creation.egui_ctx, Settings::load(), Arc::new(NativeDialogs), files);
        Ok(Box::new(app) as Box<dyn eframe::App>)
    });
    match eframe::run_native("fflash", options, create) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            // What comes before the cause is a place in the windowing library's source.
            let error = error.to_string();
            let cause = error.split_once(".rs:").and_then(|(_, rest)| rest.split_once(": "));
            let cause = cause.map_or(error.as_str(), |(_, cause)| cause);
            let help = "it needs a desktop with OpenGL 2; the `fflash` command works without one.";
            end(
                &format!("Error: The window could not be opened: {cause}\n  help: {help}\n"),
                Code::System,
            )
        }
    }
}

/// Says `text` where the user can see it.
fn end(text: &str, code: Code) -> ExitCode {
    let mut stream: Box<dyn Write> =
        if code == Code::Success { Box::new(io::stdout()) } else { Box::new(io::stderr()) };
    // If the pipe is closed, the failure cannot be reported either.
    let _ = stream.write_all(text.as_bytes());
    // A Windows program without a console has no output unless it is redirected.
    #[cfg(windows)]
    if std::os::windows::io::AsRawHandle::as_raw_handle(&io::stdout()).is_null() {
        rfd::MessageDialog::new().set_title("fflash").set_description(text).show();
    }
    u8::from(code).into()
}
