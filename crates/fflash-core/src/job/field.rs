//! What a job may do to the security word, judged before the chip is touched.

use super::options::usage;
use super::{Action, Job};
use crate::device::{Chip, FTFX_FIELD, FtfxKind, Support};
use crate::error::Error;
use crate::flash::{Effect, Security};
use crate::flasher::Flasher;
use crate::image::ERASED;
use crate::plan::{EraseMode, Plan};
use crate::ranges::covered;
use crate::reporter::Event;
use crate::safeguard::Sabotage;
use crate::{Address, ExitCode, Failure, Image, Range};

/// On the 56F818xx and MWCT2 parts, this holds an identity that NXP writes (SPSDK's device
/// database). They cannot be told from the other 56F81xxx.
pub(super) const IDENTITY: Range = Range::p(0x400, 0x5FF);
/// FPROT in the configuration field, and the FTFL's FEPROT and FDPROT.
const PROTECTION: Range = Range::p(0x204, 0x205);
const DATA_PROTECTION: Range = Range::p(0x207, 0x207);

/// The words of `image` that protect flash from the next reset on.
pub(super) fn protection(chip: &Chip, image: &Image) -> Image {
    let Some(facts) = chip.family.ftfx() else { return Image::new() };
    let ranges = [Some(PROTECTION), (facts.kind == FtfxKind::Ftfl).then_some(DATA_PROTECTION)];
    let protects = |range: &Range| image.filled(*range).iter().any(|&word| word != ERASED);
    image.within(ranges.into_iter().flatten().filter(protects))
}

/// Fails unless the chip holds the `words` that the files have for its identity, as it does when
/// they are its own backup.
pub(super) fn check_identity(flasher: &mut Flasher, words: &Image) -> crate::error::Result<()> {
    for range in words.ranges() {
        if flasher.read(range)? != words.filled(range) {
            let message = format!(
                "The files would change {IDENTITY}, which holds the chip's identity. That data \
                 cannot be restored."
            );
            let help = "take those words out of the files.";
            return Err(Error::Suspect(Failure::new(ExitCode::Image, message).help(help)));
        }
    }
    Ok(())
}

/// Fails if `job` is more than the part supports, and warns if the part is experimental.
pub(super) fn check_support(job: &Job, chip: &Chip) -> Result<Option<Event>, Failure> {
    let Some(part) = chip.meant_parts().max_by_key(|part| (part.support(), part.has_identity))
    else {
        return Ok(None);
    };
    let name = part.name;
    if part.support() == Support::ReadOnly && job.writes() {
        let message = format!(
            "The {name} can only be read and verified: its flash holds the chip's identity, which \
             a write could destroy permanently."
        );
        return Err(usage(message, "program it with NXP's tools."));
    }
    if part.has_identity
        && (job.erases_all() || job.action == Action::Program && job.erase == EraseMode::All)
    {
        let message = format!(
            "The {name} cannot be erased completely: {IDENTITY} holds the chip's identity. That \
             data cannot be restored."
        );
        return Err(usage(
            message,
            "leave out -erase=all and -recover; other jobs keep that sector. fflash cannot recover \
             this part once it is secured.",
        ));
    }
    let text = format!(
        "Support for the {name} is experimental: it is based on NXP's header files, and no other \
         working programmer confirms them. Try it first on a board that you can afford to lose."
    );
    Ok((part.support() == Support::Experimental && job.device.is_some())
        .then_some(Event::Warning { text }))
}

/// Judges the security word of `image`, and fills the field in if `plan` would leave it erased and
/// that would secure the chip.
pub(super) fn settle(
    job: &Job,
    chip: &Chip,
    plan: &Plan,
    image: &mut Image,
) -> Result<Vec<Event>, Failure> {
    let Some(address) = chip.device.security_word().filter(|_| job.writes()) else {
        return Ok(Vec::new());
    };
    let (security, mut events) = (Security::of(chip.family), Vec::new());
    let Some(facts) = chip.family.ftfx() else {
        return Ok(judge_hfm(job, address, security, image.get(address).unwrap_or(ERASED))?
            .into_iter()
            .collect());
    };
    if job.lock && facts.has_life_cycle {
        let message = format!(
            "A {} cannot be locked: locking closes its life cycle, which may be permanent.",
            chip.family.name
        );
        return Err(usage(message, "leave out -lock; use NXP's tools to close the life cycle."));
    }
    if job.lock && !facts.is_proven {
        let text = format!(
            "It is not confirmed that -recover can unlock a {}, so the lock may be permanent.",
            chip.family.name
        );
        events.push(Event::Warning { text });
    }
    match image.get(address) {
        Some(word) if !Sabotage::NoFieldCheck.is_active() => {
            judge_ftfx(job, address, security.effect(word), word, facts.open_word)?
        }
        None if covered(FTFX_FIELD, &plan.erased()) => {
            image.write(address, &[facts.open_word]);
            let text = format!(
                "The configuration field will get the unsecured default, {:#06x} at {address}: an \
                 erased field would secure the chip.",
                facts.open_word
            );
            events.push(Event::Note { text });
        }
        _ => {}
    }
    if let Some(word) = image.get(address).filter(|&word| security.is_risky_to_write(word)) {
        let text = format!(
            "A power loss while {word:#06x} at {address} is written or erased could lock the chip \
             permanently. The value {:#06x} has the same effect, without that risk.",
            security.safe_to_write(word)
        );
        events.push(Event::Warning { text });
    }
    if let Some(range) = protection(chip, image).ranges().first() {
        let message = format!("This job turns on flash protection with the words at {range}.");
        if chip.meant_parts().any(|part| part.has_identity) {
            let help = "this part cannot be recovered, so the protection would be \
                 permanent; leave those words at 0xFFFF.";
            return Err(Failure::new(ExitCode::Image, message).help(help));
        }
        let doubt = if facts.is_proven {
            ""
        } else {
            " It is not confirmed that -recover works on this part."
        };
        let text =
            format!("{message} From the next reset on, only -recover erases that flash.{doubt}");
        events.push(Event::Warning { text });
    }
    Ok(events)
}

fn judge_hfm(
    job: &Job,
    address: Address,
    security: Security,
    word: u16,
) -> Result<Option<Event>, Failure> {
    let effect = security.effect(word);
    if job.lock && word != ERASED && effect != Effect::Secures {
        let message =
            format!("The device cannot be locked: this job puts {word:#06x} at {address}.");
        return Err(usage(message, "-lock needs the security word left at 0xFFFF."));
    }
    Ok((effect != Effect::Open && !job.lock).then(|| Event::Warning {
        text: format!(
            "This job puts {word:#06x} in the security word at {address}, which {} the chip at its \
             next reset; only -recover undoes that.",
            if word == security.locked(word) { "secures" } else { "on some parts secures" }
        ),
    }))
}

fn judge_ftfx(
    job: &Job,
    address: Address,
    effect: Effect,
    word: u16,
    open: u16,
) -> Result<(), Failure> {
    let (consequence, help) = match effect {
        Effect::Permanent => (
            "could lock the chip permanently, \
             by disabling the mass erase or closing the life cycle",
            "no option overrides this",
        ),
        Effect::Secures if !job.lock => {
            ("secures the chip at its next reset", "add -lock if you want to secure the chip")
        }
        _ => return Ok(()),
    };
    let message = format!(
        "This job puts {word:#06x} in the security word at {address}, which {consequence}."
    );
    let help = format!(
        "{help}. Check that no code is linked over {FTFX_FIELD} or its X alias; --set {address}={open:#06x} leaves \
         the chip unsecured."
    );
    Err(Failure::new(ExitCode::Image, message).help(help))
}
