//! The word-based LZ77 that `unpack` in writer.asm undoes.
//!
//! The chip unpacks into a window at X:0 and programs from there. Matches name addresses in that
//! window, so the packer keeps a copy of it and the chip needs no logic for wrapping around.

/// A match holds its source in twelve bits.
pub(super) const LARGEST_WINDOW: usize = 1 << LENGTH_SHIFT;
const LENGTH_SHIFT: u32 = 12;
const SHORTEST_MATCH: usize = 2;
const LONGEST_MATCH: usize = 16;
const TOKENS_PER_FLAG_WORD: usize = 15;
const HASH_BITS: u32 = 12;
/// How many earlier places with the same two words are tried.
const SEARCH_DEPTH: usize = 48;

#[derive(Clone, Copy)]
enum Token {
    Literal(u16),
    Match { source: usize, words: usize },
    End,
}

#[derive(Clone)]
pub(super) struct Packer {
    /// What the chip's window holds; `None` where nothing has been unpacked yet.
    window: Vec<Option<u16>>,
    next: usize,
    /// Chains of places by the hash of their two words. They are hints and may be stale.
    newest: Vec<Option<u16>>,
    older: Vec<Option<u16>>,
}

impl Packer {
    pub(super) fn new(window_words: usize) -> Self {
        let window_words = window_words.min(LARGEST_WINDOW);
        Self {
            window: vec![None; window_words],
            next: 0,
            newest: vec![None; 1 << HASH_BITS],
            older: vec![None; window_words],
        }
    }

    /// Packs `words`, which must fit the window. Returns where they will unpack to, and the payload.
    pub(super) fn pack(&mut self, words: &[u16]) -> (u16, Vec<u16>) {
        if self.next + words.len() > self.window.len() {
            self.next = 0;
        }
        let start = self.next;
        let mut tokens = Vec::new();
        let mut rest = words;
        while let Some(&first) = rest.first() {
            let (token, taken) = match self.longest_match(rest) {
                Some((source, words)) => (Token::Match { source, words }, words),
                None => (Token::Literal(first), 1),
            };
            tokens.push(token);
            rest[..taken].iter().for_each(|&word| self.store(word));
            rest = &rest[taken..];
        }
        tokens.push(Token::End);
        (start as u16, tokens.chunks(TOKENS_PER_FLAG_WORD).flat_map(encode_group).collect())
    }

    fn longest_match(&self, rest: &[u16]) -> Option<(usize, usize)> {
        let &[first, second, ..] = rest else { return None };
        let chain = std::iter::successors(self.newest[hash(first, second)], |&place| {
            self.older[usize::from(place)]
        });
        // The word just written is not in a chain yet, and starts every run of equal words.
        let places = chain.take(SEARCH_DEPTH).map(usize::from).chain(self.next.checked_sub(1));
        places
            .map(|source| (source, self.match_length(source, rest)))
            .max_by_key(|&(_, words)| words)
            .filter(|&(_, words)| words >= SHORTEST_MATCH)
    }

    /// The chip copies word by word, so a match may read what it has itself just written.
    fn match_length(&self, source: usize, rest: &[u16]) -> usize {
        let read = |offset: usize| match (source + offset).checked_sub(self.next) {
            Some(written) if written < offset => Some(rest[written]),
            _ => self.window.get(source + offset).copied().flatten(),
        };
        let longest = rest.len().min(LONGEST_MATCH);
        (0..longest).take_while(|&offset| read(offset) == Some(rest[offset])).count()
    }

    fn store(&mut self, word: u16) {
        self.window[self.next] = Some(word);
        if let Some(before) = self.next.checked_sub(1)
            && let Some(previous) = self.window[before]
        {
            self.older[before] = self.newest[hash(previous, word)].replace(before as u16);
        }
        self.next += 1;
    }
}

fn hash(first: u16, second: u16) -> usize {
    const GOLDEN_RATIO: u32 = 0x9E37_79B1;
    let pair = u32::from(first) << 16 | u32::from(second);
    (pair.wrapping_mul(GOLDEN_RATIO) >> (32 - HASH_BITS)) as usize
}

fn encode_group(tokens: &[Token]) -> Vec<u16> {
    let mut group = vec![1];
    for (index, token) in tokens.iter().enumerate() {
        if !matches!(token, Token::Literal(_)) {
            group[0] |= 0x8000 >> index;
        }
        group.push(match *token {
            Token::Literal(word) => word,
            Token::Match { source, words } => ((words - 1) << LENGTH_SHIFT | source) as u16,
            Token::End => 0,
        });
    }
    group
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What writer.asm does with a payload.
    fn unpack(window: &mut [u16], mut at: usize, payload: &[u16]) {
        for group in payload.chunks(TOKENS_PER_FLAG_WORD + 1) {
            for (index, &token) in group[1..].iter().enumerate() {
                let (words, source) = (usize::from(token >> 12) + 1, usize::from(token & 0xFFF));
                if group[0] << index & 0x8000 == 0 {
                    window[at] = token;
                    at += 1;
                } else if words > 1 {
                    (0..words).for_each(|offset| window[at + offset] = window[source + offset]);
                    at += words;
                }
            }
        }
    }

    #[test]
    fn blocks_unpack_to_themselves_while_the_window_wraps() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut packer, mut window) = (Packer::new(300), vec![2; 300]);
        for _ in 0..500 {
            let values = random.u16(1..6);
            let block: Vec<u16> = (0..random.usize(1..130)).map(|_| random.u16(..values)).collect();
            let (at, payload) = packer.pack(&block);
            unpack(&mut window, at.into(), &payload);
            assert_eq!(window[at.into()..][..block.len()], block);
        }
    }

    #[test]
    fn a_block_seen_before_takes_a_word_for_sixteen() {
        let block: Vec<u16> = (0..128).collect();
        let mut packer = Packer::new(512);
        assert_eq!(packer.pack(&block).1.len(), 128 + 1 + 9);
        assert_eq!(packer.pack(&block).1.len(), 8 + 1 + 1);
    }
}
