//! The image of a [`BoardJob`], as far as it can be made without the chip.

use fflash_core::image::StoredChecksum;
use fflash_core::job::Action;
use fflash_core::plan::EraseMode;
use fflash_core::{Device, Failure, Image, Job, Range, preview};

use super::{BoardJob, Resume, keep};

impl BoardJob {
    /// The job as far as it is known without a chip: with its checksums and the pages to resume,
    /// and without the words that are kept from the chip.
    pub fn planned(&self) -> Job {
        let mut job = self.with_checksums();
        // A file that cannot be loaded is for `check` to report.
        if let Resume::From(path) = &self.resume
            && let Ok(mut pages) = keep::load(path)
        {
            pages.merge(&job.image);
            job.image = pages;
        }
        job
    }

    pub(super) fn with_checksums(&self) -> Job {
        let mut job = self.job.clone();
        // An image that cannot be folded is for `check` to report.
        job.image = self.folded(&job.image).unwrap_or(job.image);
        if self.keep.is_some() {
            job.erase = EraseMode::Page;
        }
        for checksum in self.checksums_in_flash() {
            if self.keep.is_some() || self.has_kept_words {
                // The value is known only once the chip has been read.
                let field = checksum.field();
                job.image.write(field.start(), &job.image.filled(field));
                continue;
            }
            fill_configuration_field(&mut job, checksum.range());
            checksum.apply(&mut job.image);
        }
        job
    }

    /// Lays `words` over the image, whichever of their addresses each of the two uses.
    pub(crate) fn add_words(&mut self, words: &Image) -> Result<(), Failure> {
        self.job.image = self.folded(&self.job.image)?;
        let words = self.folded(words)?;
        self.job.image.merge(&words);
        self.added.extend(words.ranges());
        Ok(())
    }

    /// `image` with the words at an X alias of the flash moved to P memory.
    pub(crate) fn folded(&self, image: &Image) -> Result<Image, Failure> {
        self.job.device.as_ref().map_or_else(|| Ok(image.clone()), |map| map.fold_aliases(image))
    }

    /// The flash that `range` stands for.
    pub(crate) fn unalias(&self, range: Range) -> Range {
        self.job.device.as_ref().map_or(range, |device| device.unalias(range))
    }

    /// The checksums, with no aliases in their addresses.
    pub(crate) fn checksums_in_flash(&self) -> Vec<StoredChecksum> {
        let moved = |old: &StoredChecksum| {
            let (range, field) = (self.unalias(old.range()), self.unalias(old.field()));
            // A result inside its own range keeps its alias, for which `check` refuses it.
            let mut new = StoredChecksum::new(old.kind(), range, field.start()).unwrap_or(*old);
            (new.high_byte_first, new.high_word_first) = (old.high_byte_first, old.high_word_first);
            new
        };
        self.checksums.iter().map(moved).collect()
    }
}

/// Where an erased security word would secure the chip, programming fills it in. If that is in
/// `range`, a checksum must cover the same value, so it goes into the image now.
fn fill_configuration_field(job: &mut Job, range: Range) {
    let device = job.device.as_ref().filter(|device| device.erased_is_secured());
    let Some(word) = device.and_then(Device::security_word).filter(|&at| range.contains(at)) else {
        return;
    };
    let mut program = job.clone();
    (program.action, program.erase) = (Action::Program, EraseMode::Unit);
    // This word makes the plan erase the field, wherever the files lie.
    let neighbour = Range::at(word.plus(1), 1);
    program.image.write(neighbour.start(), &program.image.filled(neighbour));
    if let Ok(preview) = preview(&program) {
        job.image.merge(&preview.image.within([range]));
    }
}
