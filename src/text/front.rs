//! Move-to-front coding.

const HEAD: usize = size_of::<u128>();
const ONES: u128 = u128::MAX / 0xff;

/// All bytes, the most recent first. Nearly every move is within the first few, which share a word.
pub(super) struct FrontList {
    head: u128,
    tail: [u8; 256 - HEAD],
}

impl FrontList {
    /// `first` has no byte twice. The other bytes follow it.
    pub fn new(first: &[u8]) -> Self {
        let others = (0..=u8::MAX).filter(|byte| !first.contains(byte));
        let all: Vec<_> = first.iter().copied().chain(others).collect();
        let head = u128::from_le_bytes(std::array::from_fn(|rank| all[rank]));
        Self { head, tail: std::array::from_fn(|rank| all[HEAD + rank]) }
    }

    #[inline(always)]
    pub fn front(&self) -> u8 {
        self.head as u8
    }

    /// Moves `byte` to the front, and returns the rank that it had.
    #[inline(always)]
    pub fn encode(&mut self, byte: u8) -> u8 {
        let differences = self.head ^ (ONES * u128::from(byte));
        let rank = match differences.wrapping_sub(ONES) & !differences & ONES << 7 {
            0 => HEAD + memchr::memchr(byte, &self.tail).expect("the list has every byte"),
            equal => equal.trailing_zeros() as usize / 8,
        };
        self.promote(rank, byte);
        rank as u8
    }

    /// Moves the byte of this rank to the front, and returns it.
    #[inline(always)]
    pub fn decode(&mut self, rank: u8) -> u8 {
        let byte = match usize::from(rank) {
            rank @ ..HEAD => (self.head >> (8 * rank)) as u8,
            rank => self.tail[rank - HEAD],
        };
        self.promote(rank.into(), byte);
        byte
    }

    #[inline(always)]
    fn promote(&mut self, rank: usize, byte: u8) {
        if rank >= HEAD {
            self.tail.copy_within(..rank - HEAD, 1);
            self.tail[0] = self.head.to_le_bytes()[HEAD - 1];
        }
        let moved = u128::MAX >> (8 * (HEAD - 1).saturating_sub(rank));
        self.head = self.head & !moved | self.head << 8 & moved | u128::from(byte);
    }
}
