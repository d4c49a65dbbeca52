//! The suffix array of bytes, by libsais-rs and around two faults of its version 0.2.4.
//!
//! Its threaded forms misplace suffixes of texts with long runs, so none is used anywhere. And it
//! gathers too many suffixes if a text of bytes has a length of 4n + 1.

use bytemuck::cast_slice_mut;

/// Where each suffix starts, the empty one first. `letters` has under 2^31 - 1, and is left as it was.
pub(super) fn suffix_array(letters: &mut Vec<u8>) -> Vec<u32> {
    let (len, is_padded) = (letters.len(), letters.len() % 4 == 1);
    let mut positions = vec![0; len + 1];
    positions[0] = len as u32;
    // A least byte at the end changes no order, and stands for the empty suffix.
    letters.extend(is_padded.then_some(0));
    let sorted = cast_slice_mut(&mut positions[usize::from(!is_padded)..]);
    assert_eq!(libsais_rs::libsais(letters, sorted, 0, None), 0, "the arrays have one length");
    letters.truncate(len);
    positions
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_short_text_is_sorted() {
        for bits in 1..1u32 << 14 {
            let mut letters: Vec<_> =
                (0..bits.ilog2()).map(|bit| (bits >> bit) as u8 & 1).collect();
            let mut expected: Vec<_> = (0..=bits.ilog2()).collect();
            expected.sort_by_key(|&start| &letters[start as usize..]);
            assert_eq!(super::suffix_array(&mut letters), expected, "{letters:?}");
        }
    }
}
