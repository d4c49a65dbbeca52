//! The odds of 16 tokens, from their logarithms. Each step is a few vector instructions, and exactly
//! rounded, so all processors agree. Stored files depend on every one.

use constriction::stream::model::{DecoderModel, EncoderModel, EntropyModel};
use std::borrow::Borrow;
use std::num::NonZeroU32;

pub(super) const TOKENS: usize = 16;
pub(super) const PRECISION: usize = 16;
/// Two units are set aside for each token: one so that it is possible, and one for rounding.
const UNITS: f32 = ((1 << PRECISION) - 2 * TOKENS) as f32;
/// Adding it leaves the nearest integer in the low bits.
const ROUNDER: f32 = (1 << 23) as f32;
/// Adding it leaves a logarithm in the low bits, as a float holds one but eight bits lower.
const EXPONENT_MAKER: f32 = 256.0 + 127.0;
const WIDEST_LOGARITHM: f32 = 30.0;

/// A number for each token.
pub(super) type Lanes = [f32; TOKENS];

/// `array::from_fn` is not always inlined, and then not vectorised.
#[inline(always)]
pub(super) fn lanes<T: Copy + Default, const N: usize>(of: impl Fn(usize) -> T) -> [T; N] {
    let mut all = [T::default(); N];
    for (lane, slot) in all.iter_mut().enumerate() {
        *slot = of(lane);
    }
    all
}

/// It is exact at whole numbers, and straight between them.
#[inline(always)]
fn exp2(logarithm: f32) -> f32 {
    let low = if logarithm < WIDEST_LOGARITHM { logarithm } else { WIDEST_LOGARITHM };
    let bounded = if low > -WIDEST_LOGARITHM { low } else { -WIDEST_LOGARITHM };
    f32::from_bits((bounded + EXPONENT_MAKER).to_bits() << 9 >> 1)
}

/// The inverse of [`exp2`].
#[inline(always)]
pub(super) fn log2(value: f32) -> f32 {
    f32::from_bits(value.to_bits() >> 8 | 256f32.to_bits()) - EXPONENT_MAKER
}

/// One step of a running sum.
#[inline(always)]
fn add_earlier<const BY: usize>(sums: [u32; TOKENS]) -> [u32; TOKENS] {
    lanes(|lane| sums[lane] + if lane < BY { 0 } else { sums[lane - BY] })
}

pub(super) struct Odds {
    chances: Lanes,
    /// Each token's share of the coder's range, and where that ends.
    units: [u32; TOKENS],
    ends: [u32; TOKENS],
}

impl Odds {
    #[inline(always)]
    pub fn new(logarithms: &Lanes) -> Self {
        let weights: Lanes = lanes(|token| exp2(logarithms[token]));
        let eight: [f32; 8] = lanes(|lane| weights[lane] + weights[lane + 8]);
        let four: [f32; 4] = lanes(|lane| eight[lane] + eight[lane + 4]);
        let scale = 1.0 / ((four[0] + four[2]) + (four[1] + four[3]));
        let chances: Lanes = lanes(|token| weights[token] * scale);
        let units: [u32; TOKENS] =
            lanes(|token| (chances[token] * UNITS + ROUNDER).to_bits() - ROUNDER.to_bits() + 1);
        let ends = add_earlier::<8>(add_earlier::<4>(add_earlier::<2>(add_earlier::<1>(units))));
        Self { chances, units, ends }
    }

    /// How to move the logarithms, at this rate, now that `token` has come.
    #[inline(always)]
    pub fn errors(&self, token: usize, rate: f32) -> Lanes {
        let outcome = |lane: usize| if lane as u32 == token as u32 { 1.0 } else { 0.0 };
        lanes(|lane| (outcome(lane) - self.chances[lane]) * rate)
    }

    #[inline(always)]
    fn share(&self, token: usize) -> (u32, NonZeroU32) {
        let width = NonZeroU32::new(self.units[token]);
        (self.ends[token] - self.units[token], width.expect("a unit is set aside for each token"))
    }
}

impl EntropyModel<PRECISION> for Odds {
    type Symbol = usize;
    type Probability = u32;
}

impl EncoderModel<PRECISION> for Odds {
    #[inline(always)]
    fn left_cumulative_and_probability(
        &self,
        token: impl Borrow<usize>,
    ) -> Option<(u32, NonZeroU32)> {
        Some(self.share(*token.borrow()))
    }
}

impl DecoderModel<PRECISION> for Odds {
    #[inline(always)]
    fn quantile_function(&self, quantile: u32) -> (usize, u32, NonZeroU32) {
        let passed: u32 =
            self.ends.iter().map(|&end| u32::from(end as i32 <= quantile as i32)).sum();
        // Only damage leads to the units that are left over. They are a token past the last.
        let left_over = (quantile, NonZeroU32::MIN);
        let (start, width) =
            if passed < TOKENS as u32 { self.share(passed as usize) } else { left_over };
        (passed as usize, start, width)
    }
}
