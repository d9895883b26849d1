//! Whether a board is the one whose pages were being rewritten when a job was interrupted.
//!
//! The chips have no unique ID. A page that was erased looks like another board's blank page, and
//! one that was half written like another board's page with less data. So little is ever proven.

use std::collections::{BTreeMap, BTreeSet};

use fflash_core::Image;
use fflash_core::image::ERASED;

/// The smallest page of any part. Every page is made of such blocks.
const BLOCK_WORDS: u32 = 256;
/// How many different words of a block must have gained different bits, and lost none, to show a
/// half-done erase of these very words. Other data has at most even odds for each.
const PROOF_WORDS: usize = 32;

/// What a board's pages say about one interrupted job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Evidence {
    /// It has every word that the job had to keep, whichever board it is.
    NothingLost,
    /// It holds words that the job cannot have left.
    OtherBoard,
    /// It may be that board with words lost, or another with words of its own.
    Unclear,
    /// It holds the saved words, half erased.
    SameBoard,
}

/// Compares `found` with the `old` words of a job that was to write `old_patch` over them.
/// The words of `patch` are about to be replaced, so their loss does not count.
pub(super) fn examine(old: &Image, old_patch: &Image, patch: &Image, found: &Image) -> Evidence {
    let (mut only_gained_bits, mut has_blank_word) = (true, false);
    let (mut has_patched_word, mut has_unpatched_word) = (false, false);
    // For each block that lost words: the old values that are half erased, and the bits gained.
    let mut damaged = BTreeMap::<_, (BTreeSet<u16>, BTreeSet<u16>)>::new();
    for (address, word) in found.iter() {
        let Some(before) = old.get(address) else { continue };
        let after = old_patch.get(address).unwrap_or(before);
        has_patched_word |= before != after && word == after;
        has_unpatched_word |= before != after && word != after;
        if word == before || word == after {
            continue;
        }
        // Erasing only sets bits and programming only clears them, so a word that was caught in
        // between has all the ones of its old or of its new value.
        only_gained_bits &= word & before == before || word & after == after;
        if patch.get(address).is_none() && before & after != ERASED {
            let block = damaged.entry((address.space, address.word / BLOCK_WORDS)).or_default();
            has_blank_word |= word == ERASED;
            if word != ERASED {
                block.0.insert(before);
                block.1.insert(word ^ before);
            }
        }
    }
    let is_half_erased =
        damaged.values().all(|(old, bits)| old.len().min(bits.len()) >= PROOF_WORDS);
    // A bad cable can write wrong words too, but then blank words or the patch give the board away.
    let has_other_signs = has_blank_word || (has_patched_word && !has_unpatched_word);
    match () {
        () if damaged.is_empty() => Evidence::NothingLost,
        () if only_gained_bits && is_half_erased => Evidence::SameBoard,
        () if only_gained_bits || has_other_signs => Evidence::Unclear,
        () => Evidence::OtherBoard,
    }
}

#[cfg(test)]
mod tests {
    use fflash_core::Address;

    use super::Evidence::*;
    use super::*;

    fn image(start: u32, words: &[u16]) -> Image {
        let mut image = Image::new();
        image.write(Address::p(start), words);
        image
    }

    #[test]
    fn a_few_words_never_prove_that_it_is_the_same_board() {
        let (old, patch) = (image(0, &[1, 2, 4, 8]), image(1, &[0x20]));
        for (found, evidence) in [
            ([1, 2, 4, 8], NothingLost),
            ([1, 0x20, 4, 8], NothingLost),
            ([1, 0xF020, 4, 8], NothingLost),
            ([ERASED; 4], Unclear),
            ([1, 0x20, ERASED, ERASED], Unclear),
            ([1, 2, 0xFFFC, 8], Unclear),
            ([0x0F01, 0x8002, 0x0704, 8], Unclear),
            ([1, 0x20, 3, 8], Unclear),
            ([2, 2, 4, ERASED], Unclear),
            ([1, 2, 4, 7], OtherBoard),
        ] {
            assert_eq!(examine(&old, &patch, &patch, &image(0, &found)), evidence, "{found:04X?}");
        }
    }

    #[test]
    fn a_half_erased_page_proves_it_and_a_table_with_a_flag_does_not() {
        let old: Vec<u16> = (0..64).map(|index| index * 3).collect();
        let judge = |change: fn(u16) -> u16| {
            let found: Vec<u16> = old.iter().copied().map(change).collect();
            examine(&image(0, &old), &Image::new(), &Image::new(), &image(0, &found))
        };
        assert_eq!(judge(|word| word | word << 8), SameBoard);
        assert_eq!(judge(|word| word | 0x8000), Unclear);
        assert_eq!(judge(|word| word + 1), OtherBoard);
    }
}
