//! Seeded property tests: round trips and damaged input.

use std::collections::BTreeMap;

use proptest::collection::vec;
use proptest::prelude::*;

use super::{BYTES, SAMPLE_ELF, SAMPLE_HEX, SAMPLE_S, WORDS, read, sample};
use crate::image::{ERASED, Format, Image, LoadOptions, encode, parse, to_elf, to_srecords};
use crate::testing::{damaged, seeded};
use crate::{Address, ExitCode, Range, Space};

/// Addresses crowded at both ends of each space, so that runs meet and overlap.
fn address() -> impl Strategy<Value = Address> {
    (prop_oneof![Just(Space::P), Just(Space::X)], any::<bool>(), 0..300_u32).prop_map(
        |(space, high, offset)| Address {
            space,
            word: if high { space.last_word() - 400 + offset } else { offset },
        },
    )
}

fn writes() -> impl Strategy<Value = Vec<(Address, Vec<u16>)>> {
    vec((address(), vec(prop_oneof![any::<u16>(), Just(ERASED), Just(0)], 0..100)), 0..8)
}

/// The image, and the same words in a plain map.
fn built(writes: &[(Address, Vec<u16>)]) -> (Image, BTreeMap<Address, u16>) {
    let (mut image, mut model) = (Image::new(), BTreeMap::new());
    for (start, words) in writes {
        image.write(*start, words);
        model.extend((0..).map(|n| start.plus(n)).zip(words.iter().copied()));
    }
    (image, model)
}

fn addresses(ranges: Vec<Range>) -> Vec<Address> {
    ranges.into_iter().flat_map(Range::addresses).collect()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn an_image_behaves_like_a_map(writes in writes(), start in address(), words in 1..200_u32) {
        let ((image, model), range) = (built(&writes), Range::at(start, words));
        prop_assert!(image.iter().eq(model.clone()));
        prop_assert_eq!(image.len(), model.len());
        for (address, word) in range.addresses().zip(image.filled(range)) {
            prop_assert_eq!(image.get(address), model.get(&address).copied());
            prop_assert_eq!(word, model.get(&address).copied().unwrap_or(ERASED));
        }
        let (inside, outside): (Vec<_>, Vec<_>) = model.keys().partition(|&&at| range.contains(at));
        prop_assert_eq!(image.count_in(range), inside.len());
        prop_assert_eq!(addresses(image.ranges_in(range)), inside);
        prop_assert_eq!(addresses(image.without([range]).ranges()), outside);
        let mut rejoined = image.without([range]);
        rejoined.merge(&image.within([range]));
        prop_assert_eq!(rejoined, image);
    }

    #[test]
    fn merging_names_every_changed_word(earlier in writes(), later in writes()) {
        let ((mut image, old), (patch, new)) = (built(&earlier), built(&later));
        let changes = image.merge(&patch);
        let differs = |address: &Address| old.get(address).is_some_and(|word| *word != new[address]);
        prop_assert_eq!(addresses(changes.ranges), new.keys().copied().filter(differs).collect::<Vec<_>>());
        prop_assert_eq!(image, built(&[earlier, later].concat()).0);
    }

    #[test]
    fn what_is_written_reads_back(writes in writes()) {
        let (image, _) = built(&writes);
        for bytes in [to_srecords(&image)?.into_bytes(), to_elf(&image)?] {
            let loaded = read(bytes)?;
            prop_assert_eq!((&loaded.image, loaded.warnings), (&image, vec![]));
        }
        for options in [BYTES, WORDS] {
            let hex = encode(&image, Format::IntelHex, options.address_unit)?;
            let loaded = parse("app.hex", &hex, &options)?;
            prop_assert_eq!((&loaded.image, loaded.warnings), (&image, vec![]));
        }
        for run in image.ranges() {
            let options = LoadOptions { binary: Some(run.start()), ..WORDS };
            let words = image.within([run]);
            let raw = encode(&words, Format::Binary, None)?;
            prop_assert_eq!(parse("app.bin", &raw, &options)?.image, words);
        }
        prop_assert_eq!(serde_json::from_str::<Image>(&serde_json::to_string(&image)?)?, image);
    }

    #[test]
    fn evenly_spaced_runs_are_not_written_like_byte_addresses(words in 1..20_u32, runs in 2..6_u32) {
        let run = |n| (Address::p(2 * words * n), vec![1; words as usize]);
        let (image, _) = built(&(0..runs).map(run).collect::<Vec<_>>());
        prop_assert_eq!(read(to_srecords(&image)?)?.image, image);
    }

    #[test]
    fn damaged_records_never_give_other_words(
        bytes in prop_oneof![damaged(SAMPLE_S.as_bytes()), damaged(SAMPLE_HEX.as_bytes())],
    ) {
        match parse("app", &bytes, &BYTES) {
            // Damage can put a comment mark before a whole record.
            Ok(loaded) if loaded.warnings.iter().any(|text| text.contains("in a comment")) => {}
            Ok(loaded) => prop_assert_eq!(loaded.image, sample()),
            Err(failure) => prop_assert!(failure.message.starts_with("app, line "), "{}", failure),
        }
    }

    #[test]
    fn a_damaged_elf_file_fails_cleanly_or_stays_in_memory(bytes in damaged(SAMPLE_ELF)) {
        match read(bytes) {
            Ok(loaded) => prop_assert!(loaded.image.ranges().into_iter().all(Range::is_valid)),
            Err(failure) => prop_assert_eq!(failure.code, ExitCode::Image),
        }
    }
}

#[test]
fn a_file_cut_short_anywhere_is_refused() {
    for whole in [SAMPLE_S.trim_end().as_bytes(), SAMPLE_HEX.trim_end().as_bytes(), SAMPLE_ELF] {
        for length in 0..whole.len() {
            assert!(parse("app", &whole[..length], &BYTES).is_err(), "cut to {length} bytes");
        }
    }
}
