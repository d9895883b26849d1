//! Healthy chips, boards and hosts that differ from the model in ways that the sources leave open.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use fflash_core::image::crc32;
use fflash_core::job::{Action, FlashState};
use fflash_core::{Event, ExitCode, Image, Range};
use fflash_probe::{End, Op, Register, Scan};

use crate::rig::{Ran, Rig};

/// Instructions of the core TAP.
const ENABLE_EONCE: Scan = Scan::instruction(4, 0x6);
const DEBUG_REQUEST: Scan = Scan::instruction(4, 0x7);

/// What the core's instruction register captures.
const RUNNING: u64 = 0x1;
const HALTED: u64 = 0xD;

/// Programs more than the loader can buffer, and asserts that the chip holds it.
#[track_caller]
fn program(rig: &mut Rig) -> Ran {
    let image = rig.random(&[Range::p(0, 0xFFF)], 1);
    let ran = rig.program(&image).passed();
    rig.assert_holds(&image);
    ran
}

fn recover(rig: &mut Rig) -> Ran {
    let mut job = rig.job(Action::Connect, &Image::new());
    job.recover = true;
    rig.run(&job)
}

#[test]
fn a_host_that_stalls_is_not_taken_for_a_chip_that_hangs() {
    let mut rig = Rig::new("56F8013");
    let (job, chip) =
        (rig.job(Action::Program, &rig.random(&[Range::p(0, 0xFFF)], 1)), rig.chip.clone());
    // As when the log goes to a pipe that nobody reads for a while.
    rig.run_with(&job, |event, _| {
        if matches!(event, Event::Progress { .. }) {
            chip.lock().advance(Duration::from_secs(5));
        }
    })
    .clean();
    rig.assert_holds(&job.image);
}

#[test]
fn a_debug_request_that_the_running_loader_misses_is_made_again() {
    let mut rig = Rig::new("56F8013");
    let (chip, was_missed) = (rig.chip.clone(), Arc::new(AtomicBool::new(false)));
    let missed = Arc::clone(&was_missed);
    rig.probe.send(move |op| {
        let misses = op == DEBUG_REQUEST.into()
            && chip.lock().counts().erases > 0
            && !missed.swap(true, Ordering::Relaxed);
        vec![if misses { ENABLE_EONCE.into() } else { op }]
    });
    program(&mut rig).clean();
    assert!(was_missed.load(Ordering::Relaxed));
}

#[test]
fn a_reset_line_that_is_slow_to_act_is_held_for_longer() {
    let mut rig = Rig::new("56F8323,fault=secured");
    // A supervisor that takes its input for noise unless it stays low for 50 ms.
    let mut asserted = false;
    rig.probe.send(move |op| match op {
        Op::Reset(level) => {
            asserted = level;
            vec![Op::Reset(false)]
        }
        Op::Delay(time) if asserted && time > Duration::from_millis(50) => {
            vec![Op::Reset(true), op]
        }
        _ => vec![op],
    });
    recover(&mut rig).clean().says("RESET is slow");
    assert!(rig.chip.lock().is_running());
}

#[test]
fn a_reset_line_that_ends_nowhere_is_done_without() {
    let mut rig = Rig::new("56F8013,fault=app-pll");
    rig.probe.send(|op| if matches!(op, Op::Reset(_)) { vec![] } else { vec![op] });
    program(&mut rig).clean().says("RESET line does not reach the chip");
    assert!(rig.chip.lock().is_running());
}

#[test]
fn a_core_in_reset_may_acknowledge_a_standing_debug_request() {
    let mut rig = Rig::new("56F8013,fault=secured");
    rig.probe.receive(|scans, value, _| match scans {
        [.., DEBUG_REQUEST, last] if last.register == Register::Instruction => HALTED,
        _ => value,
    });
    recover(&mut rig).clean().says("recovered");
}

#[test]
fn a_secured_chip_that_never_halts_is_recovered_and_locked_even_when_waiting() {
    let mut rig = Rig::new("56F8013,fault=secured");
    rig.probe.receive(|scans, value, chip| {
        assert!(chip.elapsed() < Duration::from_secs(100), "it waits for ever");
        let is_status = scans.last() == Some(&ENABLE_EONCE.captured());
        if is_status && chip.is_secured() { RUNNING } else { value }
    });
    let mut job = rig.job(Action::Program, &rig.random(&[Range::p(0, 9)], 2));
    rig.run(&job).failed(ExitCode::Target, FlashState::Untouched).says("may be secured");
    (job.recover, job.lock, job.wait_for_power) = (true, true, true);
    rig.run(&job).clean().says("recovered").says("not confirmed");
    assert!(rig.chip.lock().is_secured());
}

#[test]
fn a_secured_chip_may_answer_with_ones() {
    let mut rig = Rig::new("56F8013,fault=secured");
    rig.probe.receive(|scans, value, chip| match scans {
        [.., command, data] if command.bits == 8 && command.register == Register::Data => {
            if chip.is_secured() { (1 << data.bits) - 1 } else { value }
        }
        _ => value,
    });
    rig.run(&rig.job(Action::Connect, &Image::new()))
        .failed(ExitCode::Secured, FlashState::Untouched);
    recover(&mut rig).clean();
}

#[test]
fn a_core_that_a_glitch_has_set_running_is_not_called_secured() {
    const WRITE_OCR: u64 = 0x01;
    const EXIT: u64 = 0x20;
    let (mut rig, mut glitched) = (Rig::new("56F8013"), false);
    rig.probe.send(move |op| match op {
        Op::Scan(scan) if (scan.bits, scan.tdi) == (8, WRITE_OCR) && !glitched => {
            glitched = true;
            vec![Scan { tdi: WRITE_OCR | EXIT, ..scan }.into()]
        }
        _ => vec![op],
    });
    assert_eq!(program(&mut rig).outcome.retries, 1);
}

#[test]
fn a_recovery_register_that_cannot_be_read_gets_the_usual_sixteen_bits() {
    let mut rig = Rig::new("56F8013,fault=secured");
    rig.probe.receive(
        |scans, value, _| if scans[scans.len() - 1].end == End::Shift { 0 } else { value },
    );
    recover(&mut rig).clean().says("recovered");
}

#[test]
fn recovery_does_not_start_when_its_register_measures_differently_each_time() {
    let (mut rig, mut noise) = (Rig::new("56F8013,fault=secured,fault=recovery-7bit"), 0);
    rig.probe.receive(move |scans, value, _| {
        noise += 1;
        if scans[scans.len() - 1].end == End::Shift { noise } else { value }
    });
    recover(&mut rig).failed(ExitCode::Target, FlashState::PartlyWritten).harmless();
    assert_eq!(rig.chip.lock().counts().erases, 0);
}

#[test]
fn skip_same_does_not_trust_flash_that_recovery_erased() {
    let erases = |skip_same| {
        let mut rig = Rig::new("56F8323,fault=secured");
        let mut job = rig.job(Action::Program, &rig.random(&[Range::p(0, 9)], 3));
        (job.recover, job.skip_same) = (true, skip_same);
        rig.run(&job).clean();
        rig.chip.lock().counts().erases
    };
    assert_eq!(erases(true), erases(false));
}

#[test]
fn the_bits_above_the_pc_and_the_revision_of_the_core_may_be_anything() {
    const CORE_ID: u32 = 0x0221_1004;
    const PC_TO_R4: u64 = 0xE716;
    let mut rig = Rig::new("56F8323");
    rig.probe.receive(|scans, value, _| match scans {
        _ if value as u32 == CORE_ID => value | 0x3000_0000,
        // Reading R4 takes an instruction and a read of OTX, of two scans each.
        [.., Scan { tdi: PC_TO_R4, .. }, _, _, _, _] => value | 0xFFE0_0000,
        _ => value,
    });
    assert_eq!(program(&mut rig).clean().outcome.core_id, Some(0x3221_1004));
    rig.run(&rig.job(Action::Doctor, &Image::new())).clean();
}

#[test]
fn a_crc_that_the_chip_gets_wrong_is_never_shown() {
    for action in [Action::Connect, Action::Doctor] {
        let (mut rig, old) = Rig::used("56F8013");
        let range = Range::p(0, 0xF);
        let result = u64::from(!crc32(&old.filled(range)));
        rig.probe.receive(move |_, value, _| value ^ u64::from(value == result));
        let mut job = rig.job(action, &Image::new());
        job.checksum = vec![range];
        rig.run(&job).failed(ExitCode::Target, FlashState::Untouched).says("CRC");
    }
}
