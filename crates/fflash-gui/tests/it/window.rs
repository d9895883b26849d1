//! The program in a test window, with a folder for its settings and a simulated chip.

use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::thread::sleep;
use std::time::{Duration, Instant};

use eframe::egui::{Key, Modifiers, OutputCommand, Role};
use egui_kittest::kittest::{By, NodeT, Queryable, by};
use egui_kittest::{Harness, Node};
use fflash_core::{Address, Failure, Image, image};
use fflash_gui::{App, FileDialogs, FileKind};
use fflash_sim::{Chip, Space};
use fflash_station::Settings;
use tempfile::TempDir;

pub const PART: &str = "56F8013";
/// Where the test firmware lies: at the start of page 1.
pub const START: u32 = 0x100;
/// "Hello, DSC" with the low byte of each word first.
pub const FIRMWARE: [u16; 5] = [0x6548, 0x6C6C, 0x2C6F, 0x4420, 0x4353];
pub const SECURITY_WORD: u32 = 0x1FF7;
pub const LOCKED: u16 = 0xE70A;
/// Only a hung test waits this long.
const TIME_LIMIT: Duration = Duration::from_secs(180);

/// Gives the answer that the test has laid ready.
#[derive(Default)]
struct Answers(Mutex<Option<(FileKind, Vec<PathBuf>)>>);

impl FileDialogs for Answers {
    fn choose(&self, kind: FileKind) -> Result<Vec<PathBuf>, Failure> {
        let (expected, paths) = self.0.lock().unwrap().take().expect("no dialog was expected");
        assert_eq!(kind, expected);
        Ok(paths)
    }
}

pub struct TestWindow {
    pub harness: Harness<'static, App>,
    pub clipboard: String,
    answers: Arc<Answers>,
    folder: TempDir,
}

impl TestWindow {
    /// The program as it first starts.
    pub fn new() -> Self {
        Self::start(TempDir::new().unwrap(), &[])
    }

    /// The program with the test firmware loaded, on a simulated chip with `extras` in its spec.
    pub fn ready(extras: &str) -> Self {
        let mut window = Self::with_firmware();
        window.use_probe(&format!("sim:{}{extras}", window.chip_setup()));
        window
    }

    /// The program with the test firmware named on its command line, and the part remembered.
    pub fn with_firmware() -> Self {
        let folder = TempDir::new().unwrap();
        write_firmware(folder.path().join("app.S"), START, &FIRMWARE);
        let settings = format!(r#"{{"version": 1, "gui": {{"device": {{"part": "{PART}"}}}}}}"#);
        fs::write(folder.path().join("settings.json"), settings).unwrap();
        Self::start(folder, &["app.S"])
    }

    pub fn start(folder: TempDir, files: &[&str]) -> Self {
        let answers = Arc::new(Answers::default());
        let files = files.iter().map(|name| folder.path().join(name)).collect();
        let harness = Harness::builder().with_size(App::MIN_SIZE).build_eframe(|creation| {
            let settings = Settings::load_from(folder.path());
            // Hinting takes most of the time of an unoptimised start, and nobody sees these pixels.
            creation
                .egui_ctx
                .all_styles_mut(|style| style.visuals.text_options.font_hinting = false);
            App::new(&creation.egui_ctx, settings, answers.clone(), files)
        });
        Self { harness, clipboard: String::new(), answers, folder }
    }

    /// Quits, and returns the folder with the settings and the chip.
    pub fn quit(self) -> TempDir {
        drop(self.harness);
        self.folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn chip_setup(&self) -> String {
        format!("{PART},state={}", self.path("chip.state").display())
    }

    fn chip(&self) -> Chip {
        Chip::with_setup(self.chip_setup().parse().unwrap()).unwrap()
    }

    /// Puts words into the chip's flash behind the program's back.
    pub fn preload(&self, address: u32, words: &[u16]) {
        let mut chip = self.chip();
        chip.preload(Space::P, address, words).unwrap();
        chip.save().unwrap();
    }

    pub fn flash(&self, address: u32, words: u32) -> Vec<u16> {
        self.chip().read_flash(Space::P, address..address + words).unwrap()
    }

    pub fn use_probe(&mut self, spec: &str) {
        self.click("Settings");
        self.select("Connect through", "Other probe");
        self.fill("Probe name", spec);
        self.click("Flash");
    }

    fn step(&mut self) {
        self.harness.step();
        for command in &self.harness.output().platform_output.commands {
            if let OutputCommand::CopyText(text) = command {
                self.clipboard.clone_from(text);
            }
        }
    }

    /// Lets an input take effect, and the layout follow it.
    pub fn settle(&mut self) {
        (0..3).for_each(|_| self.step());
    }

    pub fn control<'a>(&'a self, name: &'a str) -> Node<'a> {
        self.harness.get(control_named(name))
    }

    /// The names of everything that can be operated.
    pub fn controls(&self) -> Vec<String> {
        let nodes = self.harness.root().children_recursive().map(|node| node.accesskit_node());
        let inputs = nodes.filter(|node| eframe::egui::accessibility::is_input(node.role()));
        inputs.filter_map(|node| node.label()).collect()
    }

    /// Clicks with the pointer, so a control that is covered or out of reach fails the test.
    pub fn click(&mut self, name: &str) {
        self.wait_until(name, |window| {
            let control = window.harness.query(control_named(name));
            control.is_some_and(|control| !control.accesskit_node().is_disabled())
        });
        self.control(name).scroll_to_me();
        self.settle();
        self.control(name).click();
        self.settle();
    }

    /// Clicks a button that opens a file dialog, and chooses these files in it.
    pub fn choose(&mut self, button: &str, kind: FileKind, names: &[&str]) {
        let paths = names.iter().map(|name| self.path(name)).collect();
        *self.answers.0.lock().unwrap() = Some((kind, paths));
        self.click(button);
    }

    pub fn select(&mut self, list: &str, entry: &str) {
        self.click(list);
        self.click(entry);
    }

    /// Replaces the text of an input.
    pub fn type_in(&mut self, name: &str, text: &str) {
        self.click(name);
        self.harness.key_press_modifiers(Modifiers::COMMAND, Key::A);
        self.control(name).type_text(text);
        self.step();
    }

    /// Replaces the text of an input, and presses Enter.
    pub fn fill(&mut self, name: &str, text: &str) {
        self.type_in(name, text);
        self.press(Key::Enter);
    }

    pub fn press(&mut self, key: Key) {
        self.harness.key_press(key);
        self.settle();
    }

    /// Every text in the window, one to a line.
    pub fn text(&self) -> String {
        let nodes = self.harness.root().children_recursive().map(|node| node.accesskit_node());
        let texts = nodes.filter(|node| node.role() != Role::TextRun);
        texts.flat_map(|node| [node.label(), node.value()]).flatten().collect::<Vec<_>>().join("\n")
    }

    pub fn shows(&self, text: &str) -> bool {
        self.text().contains(text)
    }

    #[track_caller]
    pub fn expect(&mut self, text: &str) {
        self.wait_until(text, |window| window.shows(text));
    }

    #[track_caller]
    pub fn wait_until(&mut self, what: &str, done: impl Fn(&Self) -> bool) {
        let start = Instant::now();
        while !done(self) {
            assert!(start.elapsed() < TIME_LIMIT, "`{what}` never came:\n{}", self.text());
            sleep(Duration::from_millis(80));
            self.step();
        }
    }

    /// The log under Details. A rule of the hardware that was broken fails the test.
    pub fn log(&mut self) -> String {
        self.click("Details");
        let text = self.text();
        assert!(!text.contains("violation:"), "{text}");
        self.click("Hide Details");
        text
    }
}

fn control_named(name: &str) -> By<'_> {
    by().label(name).predicate(|node| eframe::egui::accessibility::is_input(node.role()))
}

pub fn write_firmware(path: PathBuf, address: u32, words: &[u16]) {
    let mut firmware = Image::new();
    firmware.write(Address::p(address), words);
    image::save(&path, &firmware).unwrap();
}
