//! A folder with a simulated chip in it, and the real program to run there.

use std::ffi::OsStr;
use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Output, Stdio};

use fflash_core::image::{self, ERASED, LoadOptions};
use fflash_core::{Address, Device, Image, Range, Space};
use fflash_sim::{Chip, Setup};
use serde_json::Value;
use tempfile::TempDir;

pub const STATE: &str = "chip.state";

/// A temporary folder with `flash.cfg` and a blank chip of one part, which is the default probe.
/// The user's own settings, probe and key are out of its reach.
pub struct Bench {
    folder: TempDir,
    part: String,
}

impl Bench {
    pub fn new(part: &str) -> Self {
        let bench = Self { folder: TempDir::new().unwrap(), part: part.to_owned() };
        bench.write("flash.cfg", Device::builtin(part).unwrap().to_cfg());
        bench
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn read_bytes(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The names in the folder that start with `prefix`, in order.
    pub fn names(&self, prefix: &str) -> Vec<String> {
        let entries = fs::read_dir(self.folder.path()).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned())
            .filter(|name| name.starts_with(prefix))
            .collect();
        names.sort();
        names
    }

    /// Writes an image file that holds `runs`.
    pub fn image(&self, name: impl AsRef<Path>, runs: &[(Address, &[u16])]) {
        image::save(self.path(name), &image_of(runs)).unwrap();
    }

    pub fn load(&self, name: impl AsRef<Path>) -> Image {
        image::load(self.path(name), &LoadOptions::default()).unwrap().image
    }

    /// The `--probe` of the chip, to which settings can be added.
    pub fn probe(&self) -> String {
        format!("sim:{},state={STATE}", self.part)
    }

    /// The chip as its file holds it, reached without JTAG.
    pub fn chip(&self) -> Chip {
        let mut setup = Setup::new(&self.part);
        setup.state = Some(self.path(STATE));
        Chip::with_setup(setup).unwrap()
    }

    /// Puts `words` in flash without the programmer.
    pub fn preload(&self, start: Address, words: &[u16]) {
        let mut chip = self.chip();
        chip.preload(sim_space(start.space), start.word, words).unwrap();
        chip.save().unwrap();
    }

    /// Every word of flash that is not erased.
    pub fn flash(&self) -> Image {
        let (chip, mut flash) = (self.chip(), Image::new());
        for unit in Device::builtin(&self.part).unwrap().units {
            let Range { space, first, last } = unit.range;
            let words = chip.read_flash(sim_space(space), first..last + 1).unwrap();
            flash.write(unit.range.start(), &words);
        }
        without_erased(&flash)
    }

    /// Checks that the flash holds `runs`, later ones winning, and is erased elsewhere.
    #[track_caller]
    pub fn assert_flash(&self, runs: &[(Address, &[u16])]) {
        let (found, expected) = (self.flash(), without_erased(&image_of(runs)));
        let differs = |&(address, _): &(Address, u16)| found.get(address) != expected.get(address);
        if let Some((at, _)) = found.iter().chain(expected.iter()).find(differs) {
            panic!("{at} holds {:04X?}, not {:04X?}", found.get(at), expected.get(at));
        }
    }

    /// The program, set to run in the folder.
    pub fn command(&self) -> Command {
        self.set_up(Command::new(env!("CARGO_BIN_EXE_fflash")))
    }

    /// A shell that runs `script` in the folder, with the program as `$0`.
    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Command {
        let mut shell = self.set_up(Command::new("sh"));
        shell.args(["-c", script, env!("CARGO_BIN_EXE_fflash")]);
        shell
    }

    fn set_up(&self, mut command: Command) -> Command {
        command.current_dir(self.folder.path()).stdin(Stdio::null());
        command.env("FFLASH_CONFIG_DIR", self.path("settings")).env("FFLASH_PROBE", self.probe());
        command.env_remove("FFLASH_KEY").env_remove("CLICOLOR_FORCE");
        command
    }

    /// Runs the program with the words of `line` as its arguments.
    pub fn run(&self, line: &str) -> Run {
        self.run_with(line.split_whitespace())
    }

    pub fn run_with(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Run {
        Run::of(self.command().args(arguments))
    }

    /// Starts the program, and leaves it running.
    pub fn start(&self, line: &str) -> Running {
        Running::of(self.command().args(line.split_whitespace()))
    }
}

fn sim_space(space: Space) -> fflash_sim::Space {
    if space == Space::P { fflash_sim::Space::P } else { fflash_sim::Space::X }
}

fn without_erased(image: &Image) -> Image {
    let mut rest = Image::new();
    image.iter().filter(|(_, word)| *word != ERASED).for_each(|(at, word)| rest.write(at, &[word]));
    rest
}

pub fn image_of(runs: &[(Address, &[u16])]) -> Image {
    let mut image = Image::new();
    runs.iter().for_each(|(start, words)| image.write(*start, words));
    image
}

/// `count` words that depend on `seed`, none of them erased.
pub fn words(seed: u64, count: usize) -> Vec<u16> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| random.u16(..ERASED)).collect()
}

/// A run that has ended.
#[derive(Debug)]
pub struct Run {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    /// Checks the exit code, and that the simulator saw no rule broken.
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        let (stdout, stderr) = (&self.stdout, &self.stderr);
        assert_eq!(self.code, Some(code), "\n{stdout}\n{stderr}");
        assert!(!stderr.contains("violation:"), "\n{stdout}\n{stderr}");
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.has(text), "no `{text}` in\n{}\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn lacks(self, text: &str) -> Self {
        assert!(!self.has(text), "`{text}` in\n{}\n{}", self.stdout, self.stderr);
        self
    }

    fn has(&self, text: &str) -> bool {
        self.stdout.contains(text) || self.stderr.contains(text)
    }

    /// Standard output, which must be one JSON object and nothing else.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// A program that is still running. It is killed on drop.
pub struct Running {
    child: Child,
    stdout: BufReader<ChildStdout>,
    seen: String,
}

impl Running {
    pub fn of(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        Self { stdout: BufReader::new(child.stdout.take().unwrap()), child, seen: String::new() }
    }

    /// Reads standard output up to a line with `text`, and returns the rest of that line.
    #[track_caller]
    pub fn wait_for(&mut self, text: &str) -> String {
        loop {
            let mut line = String::new();
            let length = self.stdout.read_line(&mut line).unwrap();
            assert!(length > 0, "it ended without `{text}`:\n{}", self.seen);
            self.seen += &line;
            if let Some((_, rest)) = line.split_once(text) {
                return rest.trim().to_owned();
            }
        }
    }

    /// Sends what Ctrl-C sends.
    #[cfg(unix)]
    pub fn interrupt(&self) {
        self.signal("INT");
    }

    #[cfg(unix)]
    pub fn signal(&self, name: &str) {
        let line = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
    }

    /// Signals that follow each other closely count as one, so two may not be enough.
    #[cfg(unix)]
    pub fn interrupt_until_it_exits(&mut self) {
        while self.child.try_wait().unwrap().is_none() {
            self.interrupt();
        }
    }

    pub fn finish(mut self) -> Run {
        let (mut stdout, mut stderr) = (std::mem::take(&mut self.seen), String::new());
        self.stdout.read_to_string(&mut stdout).unwrap();
        self.child.stderr.take().unwrap().read_to_string(&mut stderr).unwrap();
        Run { code: self.child.wait().unwrap().code(), stdout, stderr }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
