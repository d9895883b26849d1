//! The full 56F8323 job through each driver and the emulator of its probe.

use anyhow::{Context, Result, ensure};
use fflash_core::Outcome;
use fflash_core::job::Speed;
use fflash_emulators::{Bench, DRIVERS, Emulated};
use fflash_sim::SimProbe;

use crate::case::Case;

const PART: &str = "56F8323";

pub(crate) fn print() -> Result<()> {
    let (normal, fast) = (Case::full(PART)?, Case::full(PART)?.at(Speed::Fast));
    let chip = normal.chip()?;
    let reference = normal.run(&mut SimProbe::new(chip.clone()), &chip)?;
    println!("\n{PART}, all words, through each driver's emulated probe\n");
    println!(
        "{:<30}{:>10}{:>13}{:>14}{:>9}{:>11}{:>9}",
        "driver", "TCK", "round trips", "simulated ms", "of sim:", "fast: TCK", "ms"
    );
    let tck = |outcome: &Outcome| outcome.jtag_clock.map(|tck| tck.to_string()).unwrap_or_default();
    for driver in DRIVERS {
        let normal = run(driver, &normal)?;
        // Raw scans through CCS are too slow to measure the PLL, so the job would fall back.
        let fast = (driver.name != "ccs scans").then(|| run(driver, &fast)).transpose()?;
        println!(
            "{:<30}{:>10}{:>13}{:>14.0}{:>9.2}{:>11}{:>9}",
            driver.name,
            tck(&normal),
            normal.round_trips,
            normal.elapsed_ms,
            normal.elapsed_ms / reference.elapsed_ms,
            fast.as_ref().map(tck).unwrap_or_default(),
            fast.map(|fast| format!("{:.0}", fast.elapsed_ms)).unwrap_or_default()
        );
    }
    Ok(())
}

fn run(driver: &Emulated, case: &Case) -> Result<Outcome> {
    let bench = Bench::new(case.chip()?);
    let outcome = case.run((driver.open)(&bench)?.as_mut(), bench.chip()).context(driver.name)?;
    ensure!(bench.violations().is_empty(), "{}: {:?}", driver.name, bench.violations());
    Ok(outcome)
}
