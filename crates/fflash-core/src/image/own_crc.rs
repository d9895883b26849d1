//! Finding words that are followed by their own CRC-32, as boot loaders want them.
//!
//! All such words have the same CRC-32, together with that field. So a CRC of the flash cannot tell
//! two builds of such firmware apart, and the field must be compared by itself.

use std::collections::HashSet;

use crate::words::long_of;
use crate::{Image, Range};

/// The polynomial of IEEE 802.3 with its bits reversed, and the number 1 in that order.
const POLYNOMIAL: u32 = 0xEDB8_8320;
const ONE: u32 = 1 << 31;
const START: u32 = u32::MAX;
/// CRC-32 inverts its result, and CRC-32/JAMCRC does not.
const INVERSIONS: [u32; 2] = [u32::MAX, 0];

/// The pairs of words in `range` that are the CRC of some words directly before them. A large range
/// has a few by chance.
pub(crate) fn own_crcs(image: &Image, range: Range) -> Vec<Range> {
    // A CRC is linear. With each register taken back to the start of the range, the start and the
    // end of such words give the same value, so one pass finds them all.
    let (mut register, mut back_to_start) = (0, ONE);
    let (mut starts, mut fields) = (HashSet::new(), Vec::new());
    for (address, pair) in range.addresses().zip(image.filled(range).windows(2)) {
        let stored = long_of(pair[0], pair[1]);
        let is_end =
            |inversion| starts.contains(&product(register ^ stored ^ inversion, back_to_start));
        // Erased and cleared words would match everywhere.
        if ![0, u32::MAX].contains(&stored) && INVERSIONS.into_iter().any(is_end) {
            fields.push(Range::at(address, 2));
        }
        starts.insert(product(register ^ START, back_to_start));
        register ^= u32::from(pair[0]);
        for _ in 0..u16::BITS {
            (register, back_to_start) = (forward(register), backward(back_to_start));
        }
    }
    fields
}

/// One bit's step of the CRC, which multiplies by x.
fn forward(value: u32) -> u32 {
    value >> 1 ^ (POLYNOMIAL * (value & 1))
}

fn backward(value: u32) -> u32 {
    let carry = value >> 31;
    (value ^ (POLYNOMIAL * carry)) << 1 | carry
}

fn product(mut one: u32, mut other: u32) -> u32 {
    let mut sum = 0;
    while one != 0 {
        sum ^= other * (one >> 31);
        (one, other) = (one << 1, forward(other));
    }
    sum
}
