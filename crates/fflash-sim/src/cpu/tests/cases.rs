//! Runs the tables of results, flags, cycles and faults beside this file.

use std::collections::BTreeSet;

use fflash_isa::{Instruction, Mnemonic, Operand};

use super::machine::{Machine, every_opcode};

const RESULTS: [&str; 3] =
    [include_str!("moves.txt"), include_str!("arithmetic.txt"), include_str!("flow.txt")];

/// The columns of each line. In code, ` / ` separates instructions.
fn rows(table: &str) -> impl Iterator<Item = Vec<String>> {
    let lines = table.lines().filter(|l| !l.is_empty() && !l.starts_with('#'));
    let column = |text: &str| text.trim().replace(" / ", "\n");
    lines.map(move |line| line.split('|').map(column).collect())
}

#[test]
fn instructions_give_their_results_flags_and_cycles() {
    let mut wrong = Vec::new();
    for row in RESULTS.into_iter().flat_map(rows) {
        let [code, before, changes, cycles] = &row[..] else {
            panic!("{row:?}");
        };
        let mut machine = Machine::new(before);
        machine.load(code);
        let (took, _) = machine.run();
        let mut state = machine.state();
        let mut expected = Machine::new(&format!("{before} {changes}")).state();
        if state != expected || took.to_string() != *cycles || !machine.memory.errors.is_empty() {
            let same = state.clone();
            state.retain(|pair| !expected.contains(pair));
            expected.retain(|pair| !same.contains(pair));
            let errors = &machine.memory.errors;
            wrong.push(format!("{row:?}: {state:?}, not {expected:?}, in {took} {errors:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn what_the_manual_forbids_is_reported() {
    for row in rows(include_str!("faults.txt")) {
        let mut machine = Machine::new(&row[1]);
        machine.load(&row[0]);
        machine.run();
        let mut kinds = machine.error_kinds();
        kinds.dedup();
        assert_eq!(format!("{kinds:?}"), format!("[{}]", row[2]), "{row:?}");
    }
}

/// An instruction without its condition, registers, numbers and addressing modes. Conditions and
/// modes have tests of their own, over every opcode.
fn shape(instruction: &Instruction) -> String {
    let name = match instruction.mnemonic() {
        Mnemonic::Bcc(_) => "bcc".into(),
        Mnemonic::Jcc(_) => "jcc".into(),
        Mnemonic::Tcc(_) => "tcc".into(),
        other => other.to_string(),
    };
    let kinds = instruction.operands().iter().map(|operand| match operand {
        Operand::Reg(_) => " register",
        Operand::Imm(_) => " #",
        Operand::X(_) => " X:",
        Operand::P(_) => " P:",
        Operand::Indirect(_) => " (register)",
        _ => "",
    });
    name + &kinds.collect::<String>()
}

#[test]
fn the_tables_have_every_shape_of_instruction() {
    let mut untested: BTreeSet<_> = every_opcode().map(|i| shape(&i)).collect();
    for row in RESULTS.into_iter().flat_map(rows) {
        for placed in Machine::new("").load(&row[0]).instructions() {
            untested.remove(&shape(&placed.instruction));
        }
    }
    // This one has no result but its error.
    assert_eq!(Vec::from_iter(untested), ["illegal"]);
}
