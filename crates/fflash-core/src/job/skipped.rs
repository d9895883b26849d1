//! Telling of the words of an image that lie outside flash.

use crate::device::{LEFT_OUT, NOWHERE};
use crate::image::ERASED;
use crate::reporter::Event;
use crate::{Device, ExitCode, Failure, FailureKind, Image, Range, Space, printable};

/// More ranges than this are counted, not listed.
const MAX_LISTED: usize = 200;

/// The ranges outside flash, each with its region. Dumps are padded with erased words where the
/// chip has no memory, and those are nothing to speak of.
pub(super) fn ranges(image: &Image, device: &Device) -> Vec<(Range, &'static str)> {
    let mut outside = device.outside_flash(image);
    let is_padding = |range: Range| range.addresses().all(|at| image.get(at) == Some(ERASED));
    outside.retain(|&(range, region)| region != NOWHERE || !is_padding(range));
    outside
}

pub(super) fn events(image: &Image, device: &Device, strict: bool) -> Result<Vec<Event>, Failure> {
    let outside = ranges(image, device);
    if let Some((range, region)) = outside.first().filter(|_| strict) {
        let region = if *region == NOWHERE { String::new() } else { format!(" ({region})") };
        let message = format!("Data @ {range} is not in flash{region}.");
        let help = "link it into flash, or leave out --strict to skip it.";
        return Err(Failure::new(ExitCode::Image, message)
            .help(help)
            .kind(FailureKind::OutsideFlash));
    }
    let listed = outside.iter().take(MAX_LISTED);
    let mut events: Vec<_> =
        listed.map(|&(range, region)| Event::Ignored { range, region: region.into() }).collect();
    if let Some(rest) = outside.get(MAX_LISTED..).filter(|rest| !rest.is_empty()) {
        events.push(Event::Note {
            text: format!("{} more ranges outside flash are ignored too.", rest.len()),
        });
    }

    // Linkers put RAM contents into every file, but words that have no place make a dead board.
    let name = printable(&device.name);
    for (space, kind) in [(Space::P, "program"), (Space::X, "data")] {
        if outside.iter().any(|&(range, region)| (range.space, region) == (space, NOWHERE)) {
            let text = format!(
                "Some {kind} words lie where {name} has no memory. If the firmware was linked for a \
                 larger part, it will not run; --strict refuses such files."
            );
            events.push(Event::Warning { text });
        }
    }
    if let Some((range, _)) = outside.iter().find(|(_, region)| *region == LEFT_OUT) {
        let text = format!(
            "The files have words for {range}, which is flash that {name} leaves out. They are \
             skipped; add that unit to the file, or use --device."
        );
        events.push(Event::Warning { text });
    }
    Ok(events)
}
