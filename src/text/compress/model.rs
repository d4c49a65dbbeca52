//! What the next token is likely to be. Stored files depend on every constant here.
//!
//! A token's logarithm is a sum of learnt terms. The one that gains most over bzip2 knows how often
//! the symbol at each rank has come lately, which move-to-front alone forgets.

use super::odds::{Lanes, Odds, TOKENS, lanes, log2};

/// Lower tokens are ranks. The rank itself follows this one.
pub(super) const FAR: usize = TOKENS - 2;
pub(super) const RUN: usize = TOKENS - 1;
/// A run takes two tokens or more, so a shorter one is coded as its zeros.
pub(super) const SHORTEST_RUN: usize = 3;
/// A digit of a run's length has this bit set if more follow.
const MORE: usize = TOKENS / 2;
const MOST_DIGITS: usize = 8;
const FADING: f32 = 1.0 / 32.0;

/// Codes a token either way: it is given the token, or returns it. `None` is damage.
pub(super) trait Coder {
    fn code(&mut self, token: usize, odds: &Odds) -> Option<usize>;
}

/// The rate of learning, which falls as a table is used.
#[inline(always)]
fn rate(uses: &mut u32) -> f32 {
    *uses += 1;
    1.0 / 64.0 + 0.5 / (*uses as f32).sqrt()
}

#[inline(always)]
fn add(terms: &mut Lanes, steps: Lanes) {
    *terms = lanes(|lane| terms[lane] + steps[lane]);
}

/// A token with no other context.
#[derive(Clone, Copy, Default)]
struct Table {
    terms: Lanes,
    uses: u32,
}

impl Table {
    #[inline(always)]
    fn code(&mut self, coder: &mut impl Coder, token: usize) -> Option<usize> {
        let odds = Odds::new(&self.terms);
        let token = coder.code(token, &odds)?;
        add(&mut self.terms, odds.errors(token, 2.0 * rate(&mut self.uses)));
        Some(token)
    }
}

pub(super) struct Model {
    /// The zeros just before, which is 2 after a run: no further zero can follow either.
    zeros: usize,
    last_two: usize,
    /// For each rank, 1 and a fading count of its symbol.
    counts: Lanes,
    by_zeros: [Table; SHORTEST_RUN],
    count_factors: [Lanes; SHORTEST_RUN],
    by_last_two: [Lanes; TOKENS * TOKENS],
    by_front: [Lanes; 256],
    /// For each symbol, the size of its last run, which chooses the table of a first digit.
    run_sizes: [u8; 256],
    first_digits: [Table; MOST_DIGITS],
    later_digits: [Table; MOST_DIGITS - 1],
    far_highs: Table,
    far_lows: [Table; TOKENS],
}

impl Model {
    pub fn new() -> Box<Self> {
        Box::new(Self {
            zeros: 0,
            last_two: 0,
            counts: [1.0; _],
            by_zeros: Default::default(),
            count_factors: [[0.5; _]; _],
            by_last_two: [[0.0; _]; _],
            by_front: [[0.0; _]; _],
            run_sizes: [0; _],
            first_digits: Default::default(),
            later_digits: Default::default(),
            far_highs: Table::default(),
            far_lows: Default::default(),
        })
    }

    /// `front` is the symbol of rank 0.
    #[inline(always)]
    pub fn token(&mut self, coder: &mut impl Coder, token: usize, front: u8) -> Option<usize> {
        let (by_zeros, factors) =
            (&mut self.by_zeros[self.zeros], &mut self.count_factors[self.zeros]);
        let (by_last_two, by_front) =
            (&mut self.by_last_two[self.last_two], &mut self.by_front[usize::from(front)]);
        let lately: Lanes = lanes(|lane| log2(self.counts[lane]));
        let odds = Odds::new(&lanes(|lane| {
            (by_zeros.terms[lane] + by_last_two[lane])
                + (by_front[lane] + factors[lane] * lately[lane])
        }));
        let token = coder.code(token, &odds)?;
        let errors = odds.errors(token, rate(&mut by_zeros.uses));
        add(&mut by_zeros.terms, errors);
        add(by_last_two, errors);
        add(by_front, errors);
        add(factors, lanes(|lane| errors[lane] * lately[lane] * 0.25));
        self.pass(token);
        Some(token)
    }

    #[inline(always)]
    fn pass(&mut self, token: usize) {
        let (rank, counts) = (token % RUN, self.counts);
        let moved: Lanes = lanes(|lane| counts[lane.saturating_sub(1)]);
        let kept =
            |lane: usize| if lane as u32 <= rank as u32 { moved[lane] } else { counts[lane] };
        let faded: Lanes = lanes(|lane| kept(lane) * (1.0 - FADING) + FADING);
        let front = counts[rank] + 1.0;
        self.counts = lanes(|lane| match lane {
            0 | RUN => front,
            FAR => 1.0,
            _ => faded[lane],
        });
        self.zeros =
            (usize::from(token == 0) * (self.zeros + 1) + 2 * usize::from(token == RUN)).min(2);
        self.last_two = self.last_two % TOKENS * TOKENS + token;
    }

    /// The length of a run of `symbol`, in octal digits from the lowest.
    #[inline(always)]
    pub fn run(&mut self, coder: &mut impl Coder, len: usize, symbol: u8) -> Option<usize> {
        let size = &mut self.run_sizes[usize::from(symbol)];
        let first = &mut self.first_digits[usize::from(*size)];
        let (mut left, mut coded) = (len.saturating_sub(SHORTEST_RUN), SHORTEST_RUN);
        for (place, table) in (0..).zip([first].into_iter().chain(&mut self.later_digits)) {
            let digit = table.code(coder, (left % MORE) | if left >= MORE { MORE } else { 0 })?;
            (left, coded) = (left / MORE, coded + digit % MORE * MORE.pow(place));
            if digit < MORE {
                *size = coded.ilog2().min(7) as u8;
                return Some(coded);
            }
        }
        None
    }

    #[inline(always)]
    pub fn far_rank(&mut self, coder: &mut impl Coder, rank: usize) -> Option<u8> {
        let high = self.far_highs.code(coder, rank / TOKENS)?;
        Some((high * TOKENS + self.far_lows[high].code(coder, rank % TOKENS)?) as u8)
    }
}
