//! Sets of words, as lists of ranges.

use crate::Range;

/// The words of `ranges`, upwards, as few ranges as possible.
pub(crate) fn union(ranges: impl IntoIterator<Item = Range>) -> Vec<Range> {
    let mut ranges: Vec<Range> = ranges.into_iter().collect();
    ranges.sort();
    ranges.dedup_by(|next, run| {
        let joins = next.space == run.space && next.first <= run.last.saturating_add(1);
        if joins {
            run.last = run.last.max(next.last);
        }
        joins
    });
    ranges
}

/// What is left of `range` without `holes`, upwards.
pub(crate) fn without(range: Range, holes: &[Range]) -> Vec<Range> {
    let (mut rest, mut first) = (Vec::new(), range.first);
    for hole in union(holes.iter().filter_map(|hole| hole.intersection(range))) {
        if first < hole.first {
            rest.push(Range { first, last: hole.first - 1, ..range });
        }
        first = hole.last + 1;
    }
    rest.extend((first <= range.last).then_some(Range { first, ..range }));
    rest
}

/// Whether every word of `range` is in `ranges`.
pub(crate) fn covered(range: Range, ranges: &[Range]) -> bool {
    without(range, ranges).is_empty()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holes_may_overlap_and_lie_in_the_other_space() {
        let holes = [Range::p(4, 6), Range::p(0, 2), Range::p(5, 7), Range::x(0, 99)];
        assert_eq!(without(Range::p(2, 9), &holes), [Range::p(3, 3), Range::p(8, 9)]);
        assert!(covered(Range::p(4, 7), &holes) && !covered(Range::p(4, 8), &holes));
    }
}
