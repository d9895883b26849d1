//! Writes S-records.

use super::record::line;
use super::{COMBINED_HEADER, DUMP_HEADER};
use crate::Failure;
use crate::image::checksum::to_bytes;
use crate::image::records::{file_address, record_ranges};
use crate::image::save::checked_ranges;
use crate::image::{AddressUnit, Image};

const RECORD_WORDS: u32 = 16;

/// `image` as S3 records with word addresses, X words at 0x02000000 and up.
///
/// # Errors
///
/// If the image has words past the end of a memory space.
pub fn to_srecords(image: &Image) -> Result<String, Failure> {
    let runs = checked_ranges(image)?;
    let header = match runs.as_slice() {
        [run] => format!("{DUMP_HEADER}{run}"),
        _ => COMBINED_HEADER.to_owned(),
    };
    let mut text = line('0', 0, header.as_bytes());
    for range in record_ranges(runs.iter().flat_map(|run| run.chunks(RECORD_WORDS))) {
        let address = file_address(range.start(), AddressUnit::Word);
        text += &line('3', address, &to_bytes(&image.filled(range)));
    }
    Ok(text + &line('7', 0, &[]))
}
