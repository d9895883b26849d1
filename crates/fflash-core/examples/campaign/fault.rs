//! Random arguments for the simulator's faults.

use std::cell::LazyCell;

use fastrand::Rng;
use fflash_sim::Counts;

use crate::case::Case;
use crate::random::{one_in, pick};
use crate::work::{builtin, flash};

/// Adds the faults of these names. Ctrl-C counts as one.
pub fn add_all(names: &[&str], case: &mut Case, rng: &mut Rng) {
    let healthy = case.clone();
    let counts = LazyCell::new(|| healthy.healthy_counts());
    for &name in names {
        if name == "cancel" {
            case.cancel_at = Some(rng.u64(..counts.tck));
        } else {
            case.add_fault(&format!("{name}{}", arguments(name, &healthy, &|| *counts, rng)));
        }
    }
}

fn arguments(name: &str, case: &Case, counts: &dyn Fn() -> Counts, rng: &mut Rng) -> String {
    let any_clock = |rng: &mut Rng| rng.u64(1..=counts().tck);
    let bit = 1 << rng.u32(..16);
    match name {
        "late-power" | "held-reset" => format!(":{}", rng.u32(1..3_000)),
        "power-loss" | "cable-pulled" => {
            let outage = *pick(rng, &["", ":0.01", ":1", ":30", ":500"]);
            format!(":{}{outage}", any_clock(rng))
        }
        "probe-lost" | "tdi-error-at" | "tdo-error-at" | "tms-error-at" | "lost-clock-at"
        | "extra-clock-at" => format!(":{}", any_clock(rng)),
        "tdi-stuck" | "tdo-stuck" => {
            let from = if one_in(rng, 4) { 0 } else { any_clock(rng) };
            format!(":{}:{from}", rng.u8(..2))
        }
        "tdi-errors" | "tdo-errors" | "bit-errors" | "tms-errors" | "lost-clocks"
        | "extra-clocks" => {
            // Heavy noise that is there from the start never gets past the link test.
            let (lowest, from) = if rng.bool() { (-6.0, 0) } else { (-4.0, any_clock(rng)) };
            format!(":{:.1e}:{from}", rate(lowest, rng))
        }
        "orx-erratum" => format!(":{:.1e}", rate(-4.0, rng)),
        "long-cable" => format!(":{}", rng.u32(100..800)),
        "oscillator" => format!(":{}", rng.i32(-50..=50)),
        "untrimmed" => format!(":{}", rng.i32(-25..=25)),
        "bad-trim" => format!(":{}", rng.u32(..0x400)),
        "stuck-0" | "stuck-1" => format!(":{}:{bit}", flash_word(case, rng)),
        "dead-page" => format!(":{}", flash_word(case, rng)),
        "bad-ram" if one_in(rng, 8) => String::new(),
        "bad-ram" => format!(":{}:{bit}", ram_word(case, rng)),
        "flash-hang" => {
            // Erases are few and come first, so favour the early commands.
            let commands = counts().flash_commands.max(1);
            let last = if rng.bool() { commands.min(8) } else { commands };
            format!(":{}", rng.u64(1..=last))
        }
        _ => String::new(),
    }
}

/// An error rate between 10 to the power `lowest` and 1e-2, each decade equally often.
fn rate(lowest: f64, rng: &mut Rng) -> f64 {
    10_f64.powf(lowest + (-2.0 - lowest) * rng.f64())
}

/// A word that the job writes, or one that it only erases or keeps.
fn flash_word(case: &Case, rng: &mut Rng) -> String {
    let (image, old) = (&case.work.job.image, &case.work.old);
    let source = if image.is_empty() || one_in(rng, 4) { old } else { image };
    let words: Vec<_> = source.within(flash(&builtin(&case.setup.part))).iter().collect();
    let (address, _) = *pick(rng, &words);
    format!("{}:{:#X}", address.space, address.word)
}

/// A word of the first 1K, which every part has and a loader is likely to use.
fn ram_word(case: &Case, rng: &mut Rng) -> String {
    let offset = rng.u32(..0x400);
    match &case.work.part[3..] {
        "8323" | "8335" | "8346" | "8355" if rng.bool() => format!("P:{:#X}", 0x2_F800 + offset),
        _ => format!("X:{offset:#X}"),
    }
}
