//! `fflash serve`: lets other computers use this one's probes.

use std::path::Path;
use std::sync::mpsc;
use std::thread;

use fflash_core::Failure;
use fflash_core::job::Cancel;
use fflash_remote::Server;
use fflash_station::{Key, ProbeOptions, offer};

use crate::args::ServeArgs;
use crate::console::{Console, stderr};
use crate::destination::{refuse_kept_words, refuse_overlap};
use crate::report::Report;
use crate::{interrupt, session};

/// Lines that may wait for a stalled terminal. Later ones are dropped, so that no job waits.
const LOG_BACKLOG: usize = 1024;

pub fn run(args: &ServeArgs, console: &Console) -> Result<Report, Failure> {
    if let Some(file) = &args.generate_key {
        return generate_key(file.as_deref(), console);
    }
    let key = Key::find(args.key_file.as_deref())?;
    let is_guessable = key.as_ref().is_some_and(Key::is_guessable);
    if let Some(trace) = &args.trace {
        let states = args.probe.iter().filter_map(|spec| spec.get("state").map(Path::new));
        refuse_overlap("the trace", trace, states.chain(args.key_file.as_deref()))?;
        refuse_kept_words("the trace", trace)?;
    }
    let options = ProbeOptions { probes: args.probe.clone(), ..ProbeOptions::default() };
    let choices = session::choose(&options, &[], console)?;
    let programmers = session::prepare(&choices, args.trace.as_deref())?;
    let server = Server::bind(&args.listen, key, programmers.into_iter().map(offer).collect())?;

    let shutdown = interrupt::install_for_many_jobs(console, false);
    let announcement = format!("listening on {}", server.address());
    if console.is_json() {
        stderr(&announcement);
    }
    console.line(&announcement);
    for (number, choice) in (1..).zip(&choices) {
        console.line(&format!("[{number}] {choice}"));
    }
    if is_guessable {
        console.warn(
            "The key is short enough to guess; `fflash serve --generate-key` makes a good one.",
        );
    }
    serve(server, &shutdown, console);
    Ok(Report::passed("The server has stopped."))
}

fn serve(server: Server, shutdown: &Cancel, console: &Console) {
    let (log, lines) = mpsc::sync_channel(LOG_BACKLOG);
    thread::scope(|scope| {
        scope.spawn(move || {
            server.run(shutdown, &|line| {
                let _ = log
                    .try_send(format!("{} {line}", jiff::ZonedDateTime::now().strftime("%F %T")));
            });
        });
        lines.iter().for_each(|line| console.line(&line));
    });
}

fn generate_key(file: Option<&Path>, console: &Console) -> Result<Report, Failure> {
    let Some(path) = file else {
        return Ok(console.document(&Key::generate()?));
    };
    Key::generate_file(path)?;
    Ok(Report::passed(format!(
        "A new key is in {}. Give it to the server and to each client with --key-file.",
        path.display()
    )))
}
