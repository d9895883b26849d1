//! Comments in S-records and Intel HEX.

use super::{BYTES, SAMPLE_HEX, SAMPLE_S, read, sample};
use crate::ExitCode;
use crate::image::parse;
use crate::testing::{assert_fails, assert_warns};

#[test]
fn comments_are_skipped_wherever_they_stand() {
    for (text, mark) in
        [SAMPLE_S, SAMPLE_HEX].into_iter().flat_map(|t| [";", "#", "//"].map(|m| (t, m)))
    {
        let plain = parse("app", text.as_bytes(), &BYTES).unwrap();
        let heading = format!("{mark} Status: release 2, caf\u{e9}\n").repeat(500);
        let text = heading + &text.replace('\n', &format!(" {mark} S1: see notes\n{mark}\n"));
        let loaded = parse("app", text.as_bytes(), &BYTES).unwrap();
        assert_eq!(
            (loaded.image, loaded.warnings.len()),
            (sample(), plain.warnings.len()),
            "{mark}"
        );
    }
}

#[test]
fn a_record_is_never_lost_silently_to_a_comment() {
    let loaded = read(SAMPLE_S.replacen("\nS3", "\n; S3", 1)).unwrap();
    assert_warns(&loaded.warnings, &["line 2: This record is in a comment"]);
    let flipped = SAMPLE_HEX.replacen("\n:", "\n;", 1);
    assert_fails(parse("app", flipped.as_bytes(), &BYTES), ExitCode::Image, &["line 2: No ':'"]);
    assert_fails(read("# nothing yet\n"), ExitCode::Image, &["only comments"]);
}
