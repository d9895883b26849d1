//! The flash page by page: what is planned for it, and how far a job has come.

use std::collections::BTreeMap;

use fflash_core::device::Unit;
use fflash_core::job::Phase;
use fflash_core::plan::{EraseMode, Plan};
use fflash_core::{Address, Device, Event, Image, Range};

pub struct FlashMap {
    pub units: Vec<UnitMap>,
}

pub struct UnitMap {
    pub name: &'static str,
    pub range: Range,
    /// How many of its words the files define.
    pub used: usize,
    pub pages: Vec<Page>,
}

pub struct Page {
    pub range: Range,
    /// How many of its words the files define.
    pub used: usize,
    /// Whether programming erases it.
    pub erased: bool,
}

impl FlashMap {
    pub fn new(device: &Device, image: &Image, erase: EraseMode) -> Self {
        // Files that give no plan erase nothing; the reason is shown beside them.
        let units = Plan::new(device, image, erase).map(|plan| plan.units).unwrap_or_default();
        let erased: Vec<Range> = units.into_iter().flat_map(|unit| unit.erase).collect();
        let page = |range| Page {
            range,
            used: image.count_in(range),
            erased: erased.iter().any(|erased| erased.covers(range)),
        };
        let unit_map = |unit: &Unit| UnitMap {
            name: unit.kind(),
            range: unit.range,
            used: image.count_in(unit.range),
            pages: unit.pages().map(page).collect(),
        };
        Self { units: device.units.iter().map(unit_map).collect() }
    }
}

/// The last thing that a job did to a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PageState {
    Erased,
    Written,
    Verified,
    Failed,
}

/// The smallest erase page of any part.
const BLOCK_WORDS: u32 = 256;

/// What a job has done where. It needs no map, which may become known only during the job.
#[derive(Default)]
pub struct Marks {
    blocks: BTreeMap<Address, PageState>,
    mismatch: Option<Address>,
}

impl Marks {
    pub fn note(&mut self, event: &Event) {
        match *event {
            Event::Erased { place } => self.mark(place.range, PageState::Erased),
            Event::Progress { phase: Phase::Program, at: Some(range), .. } => {
                self.mark(range, PageState::Written);
            }
            Event::Programmed { place, .. } => self.mark(place.range, PageState::Written),
            Event::Verified { place, .. } => self.mark(place.range, PageState::Verified),
            Event::Mismatch { address, .. } => self.mismatch = Some(address),
            _ => {}
        }
    }

    pub fn state(&self, page: &Page) -> Option<PageState> {
        if self.mismatch.is_some_and(|address| page.range.contains(address)) {
            return Some(PageState::Failed);
        }
        match *self.blocks.get(&block_of(page.range.start()))? {
            PageState::Written if page.used == 0 => page.erased.then_some(PageState::Erased),
            state => Some(state),
        }
    }

    fn mark(&mut self, range: Range, state: PageState) {
        if range.is_valid() {
            let blocks = Range { first: block_of(range.start()).word, ..range }.chunks(BLOCK_WORDS);
            self.blocks.extend(blocks.map(|block| (block.start(), state)));
        }
    }
}

fn block_of(address: Address) -> Address {
    Address { word: address.word - address.word % BLOCK_WORDS, ..address }
}
