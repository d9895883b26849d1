//! One wrong bit on TDI, moved through a job place by place. Chance finds few of the places.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use fflash_core::image::crc32;
use fflash_core::job::Action;
use fflash_core::plan::EraseMode;
use fflash_core::{Image, Job, Range};
use fflash_probe::{Op, Scan};

use crate::rig::{Ran, Rig, merged};

/// Every place takes minutes; this samples them.
const STRIDE: usize = 97;

/// Runs the job once for each place, and has `judge` look at the chip and its old contents.
fn sweep(part: &str, job: impl Fn(&Rig) -> Job, judge: impl Fn(&Rig, &Image, &Job, Ran)) {
    let run = |wrong_bit: u64| {
        let (mut rig, old) = Rig::used(part);
        let sent = Arc::new(AtomicU64::new(0));
        let counter = Arc::clone(&sent);
        rig.probe.send(move |op| {
            let Op::Scan(scan) = op else { return vec![op] };
            let bit =
                wrong_bit.wrapping_sub(counter.fetch_add(scan.bits.into(), Ordering::Relaxed));
            let flip = if bit < scan.bits.into() { 1 << bit } else { 0 };
            vec![Scan { tdi: scan.tdi ^ flip, ..scan }.into()]
        });
        let job = job(&rig);
        let ran = rig.run(&job);
        println!("wrong bit {wrong_bit}");
        judge(&rig, &old, &job, ran);
        sent.load(Ordering::Relaxed)
    };
    for wrong_bit in (0..run(u64::MAX / 2)).step_by(STRIDE) {
        run(wrong_bit);
    }
}

#[test]
fn a_reported_crc_comes_out_right() {
    let range = Range::p(0, 0x40);
    let job = |rig: &Rig| {
        let mut job = rig.job(Action::Connect, &Image::new());
        job.checksum = vec![range];
        job
    };
    sweep("56F8013", job, |_, old, _, ran| {
        assert_eq!(ran.passed().outcome.checksums[0].crc32, crc32(&old.filled(range)));
    });
}

#[test]
fn a_page_is_written_and_the_rest_is_kept() {
    let job = |rig: &Rig| {
        let mut job = rig.job(Action::Program, &rig.random(&[Range::p(0x100, 0x107)], 1));
        job.erase = EraseMode::Page;
        job
    };
    sweep("56F8013", job, |rig, old, job, ran| {
        assert!(!ran.log().contains("flash clock of"), "{}", ran.log());
        ran.passed();
        rig.assert_holds(&merged(&[&old.without([Range::p(0x100, 0x1FF)]), &job.image]));
    });
}

#[test]
fn no_wrong_bit_in_the_address_of_a_register_reaches_the_eeprom() {
    /// The words that give such an address in an instruction: whole, in longs, or in bytes.
    const ADDRESSES: [u64; 6] = [0xE320, 0xE3C2, 0xE3C4, 0x71E1, 0x71E2, 0xC780];
    let run = |wrong_bit: u64| {
        let mut rig = Rig::new("56F84441,fault=partitioned");
        let before = rig.chip.lock().eeprom().unwrap().to_vec();
        let sent = Arc::new(AtomicU64::new(0));
        let (counter, mut previous) = (Arc::clone(&sent), 0);
        rig.probe.send(move |op| {
            let Op::Scan(scan @ Scan { bits: 16, tdi, .. }) = op else { return vec![op] };
            // The bits that may stand for 0x10000 words, here or in the word that follows.
            let bits: &[u64] = match [tdi, std::mem::replace(&mut previous, tdi)] {
                [word, _] if ADDRESSES.contains(&word) => &[0x8000],
                [_, word] if ADDRESSES.contains(&word) => &[1, 2],
                _ => &[],
            };
            let first = counter.fetch_add(bits.len() as u64, Ordering::Relaxed);
            let flip = bits.get(wrong_bit.wrapping_sub(first) as usize).unwrap_or(&0);
            vec![Scan { tdi: tdi ^ flip, ..scan }.into()]
        });
        let mut job = rig.job(Action::Program, &rig.random(&[Range::p(0x400, 0x401)], 1));
        job.erase = EraseMode::Page;
        rig.run(&job).passed();
        assert_eq!(rig.chip.lock().eeprom(), Some(&before[..]), "wrong bit {wrong_bit}");
        sent.load(Ordering::Relaxed)
    };
    let places = run(u64::MAX / 2);
    assert!(places > 0);
    (0..places).for_each(|wrong_bit| _ = run(wrong_bit));
}

#[test]
fn a_program_counter_that_leaves_the_halt_loop_is_moved_back() {
    /// `move.l R4,PC`, and then a long constant into R4.
    const PARKING: [u64; 2] = [0xE717, 0xE41C];
    /// `bfset #$300,SR`, and the bit that makes a branch of it.
    const SET_BITS: u64 = 0x835D;
    const BRANCH_BIT: u64 = 0x0800;
    let run = |faults: &str, damage: bool| {
        // The streamed method would send the frame again, and never halt its loader.
        let mut rig = Rig::new(&format!("56F82748,variant=orx-dead{faults}"));
        let parkings = Arc::new(AtomicU64::new(0));
        let (counter, mut previous, mut damage) = (Arc::clone(&parkings), 0, damage);
        rig.probe.send(move |op| {
            let Op::Scan(scan @ Scan { bits: 16, tdi, .. }) = op else { return vec![op] };
            let is_parking = [std::mem::replace(&mut previous, tdi), tdi] == PARKING;
            let is_parked = counter.fetch_add(is_parking.into(), Ordering::Relaxed) > 0;
            let flip = is_parked && tdi == SET_BITS && std::mem::take(&mut damage);
            vec![Scan { tdi: if flip { tdi ^ BRANCH_BIT } else { tdi }, ..scan }.into()]
        });
        let job = rig.job(Action::Program, &rig.random(&[Range::p(0x400, 0xFFF)], 1));
        rig.run(&job).passed();
        let clocks = rig.chip.lock().counts().tck;
        (parkings.load(Ordering::Relaxed), clocks)
    };
    let (parkings, clocks) = run("", false);
    assert_eq!(parkings, 0);
    let glitch = format!(",fault=cable-pulled:{}:200", clocks * 3 / 4);
    assert_eq!(run(&glitch, true).0, run(&glitch, false).0 + 1);
}
