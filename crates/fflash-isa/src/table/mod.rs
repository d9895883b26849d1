//! The one table of forms. Decoding, encoding, text, cycles and evidence all come from it.
//!
//! Patterns and cycles are from the core manual (DSP56800ERM, the instruction descriptions and
//! their field tables). A form's [`Evidence`] says what else confirms it: CodeWarrior's runtime
//! libraries with their sources (matejpacha/DSC56F8346_Stationery), OpenOCD's `dsp5680xx.c`, or
//! USBDM's `DSC_API.cpp` and compiled routines.
//!
//! [`crate::pattern`] explains the patterns. In addition, `[a+]` is an address word that the prefix
//! may widen to 24 bits, which makes a second form with one more word and cycle.

#[rustfmt::skip]
mod alu;
#[rustfmt::skip]
mod control;
#[rustfmt::skip]
mod fields;
#[rustfmt::skip]
mod moves;

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::LazyLock;

use crate::form::{Cycles, Form};
use crate::pattern::{self, Pattern};
use crate::slot::Slot;
use crate::{Evidence, Mnemonic};

/// Goes before an instruction and supplies bits 23 to 16 of its field `a`.
const PREFIX: &str = "1110 0AAA 0A11 AAAA";

static INDEX: LazyLock<Index> = LazyLock::new(Index::new);

#[derive(Default)]
struct Table {
    forms: Vec<Form>,
}

impl Table {
    /// Adds a form, and its prefixed form if it has one. Returns what was added.
    fn add(
        &mut self,
        mnemonic: Mnemonic,
        slots: &[Slot],
        pattern: &str,
        cycles: impl Into<Cycles>,
        evidence: Evidence,
    ) -> &mut [Form] {
        let first = self.forms.len();
        let cycles = cycles.into();
        let plain = pattern.replace('+', "");
        let form = |pattern, cycles| Form::new(mnemonic, slots, pattern, cycles, evidence);
        self.forms.push(form(&plain, cycles));
        if plain != pattern {
            let wide = format!("{PREFIX} {}", plain.replace('A', "0"));
            let cycles = (cycles.taken + 1, cycles.not_taken + 1).into();
            self.forms.push(form(&wide, cycles));
        }
        &mut self.forms[first..]
    }
}

struct Index {
    /// The fixed bits of a prefix word, and their values.
    prefix: (u16, u16),
    /// Best first: confirmed, then short, then quick, then in the table's order.
    by_mnemonic: HashMap<Mnemonic, Vec<&'static Form>>,
    /// Plain and prefixed forms by the high byte of the opcode word, the longest first.
    by_high_byte: [Vec<Vec<&'static Form>>; 2],
}

impl Index {
    fn new() -> Self {
        let mut table = Table::default();
        // TST.W of an accumulator is in both of these, and the vendor's assembler takes the first.
        alu::add(&mut table);
        moves::add(&mut table);
        control::add(&mut table);

        let prefix = Pattern::new(PREFIX);
        let first_word = |symbol| pattern::word(prefix.mask(symbol), 0);
        let mut index = Self {
            prefix: (!first_word('A'), first_word('1')),
            by_mnemonic: HashMap::new(),
            by_high_byte: [vec![Vec::new(); 256], vec![Vec::new(); 256]],
        };
        for form in &*table.forms.leak() {
            index.insert(form);
        }
        for forms in index.by_mnemonic.values_mut() {
            forms.sort_by_key(|f| (f.evidence != Evidence::Confirmed, f.words, f.cycles.taken));
        }
        for forms in index.by_high_byte.iter_mut().flatten() {
            forms.sort_by_key(|form| Reverse(form.words));
        }
        index
    }

    fn insert(&mut self, form: &'static Form) {
        let same_name = self.by_mnemonic.entry(form.mnemonic).or_default();
        same_name.push(form);
        let at = usize::from(self.is_prefix(pattern::word(form.opcode, 0)));
        let [fixed, opcode] = [form.fixed, form.opcode].map(|bits| pattern::word(bits, at) >> 8);
        for (byte, forms) in (0..).zip(&mut self.by_high_byte[at]) {
            if byte & fixed == opcode {
                forms.push(form);
            }
        }
    }

    fn is_prefix(&self, word: u16) -> bool {
        word & self.prefix.0 == self.prefix.1
    }
}

pub(crate) fn is_prefix(word: u16) -> bool {
    INDEX.is_prefix(word)
}

/// The forms of a mnemonic, the preferred one first.
pub(crate) fn by_mnemonic(mnemonic: Mnemonic) -> impl Iterator<Item = &'static Form> {
    let forms = INDEX.by_mnemonic.get(&mnemonic);
    forms.into_iter().flatten().copied()
}

/// The forms that may have this opcode word, the longest first.
pub(crate) fn by_opcode(opcode: u16, prefixed: bool) -> impl Iterator<Item = &'static Form> {
    let forms = &INDEX.by_high_byte[usize::from(prefixed)][usize::from(opcode >> 8)];
    forms.iter().copied()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pattern::Bits;

    #[test]
    fn no_opcode_has_two_forms_and_every_form_has_an_opcode() {
        let mut reached = std::collections::HashSet::new();
        for (at, before) in [(0, 0), (1, pattern::place(0xE030, 0))] {
            for opcode in 0..=u16::MAX {
                // Extension words of 0101 and 0181 are valid in every field.
                let mut forms = Vec::new();
                for filler in [0x0101_0101_0101_0101, 0x0181_0181_0181_0181, 0xE702 << 32] {
                    let rest = filler & Bits::MAX >> (16 * (at + 1));
                    let bits = before | pattern::place(opcode, at) | rest;
                    forms.clear();
                    forms.extend(by_opcode(opcode, at == 1).filter(|f| f.decode(bits).is_some()));
                    reached.extend(forms.iter().map(|&form| std::ptr::from_ref(form)));
                    let add_to_stack = at == 0 && pattern::word(bits, 1) == 0xE702;
                    let allowed = if add_to_stack && opcode >> 10 == 0x10 { 2 } else { 1 };
                    assert!(forms.len() <= allowed, "{opcode:04X}: {forms:?}");
                }
            }
        }
        for &form in INDEX.by_mnemonic.values().flatten() {
            assert!(reached.contains(&std::ptr::from_ref(form)), "{form:?}");
        }
    }
}
