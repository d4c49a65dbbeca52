//! Surveys of a sequence file.

use super::Builder;
use crate::cpu::Cpu;
use crate::{Composition, Result, Skew};
use std::path::Path;

impl Builder {
    /// Counts the records and the letters of a sequence file, on the calling thread.
    ///
    /// ```
    /// let composition = rotifer::Builder::new().composition("data/lambda.fa")?;
    /// assert_eq!(composition.lengths.n50(), 48_502);
    /// assert_eq!(composition.bases, [12_334, 11_362, 12_820, 11_986]);
    /// # Ok::<(), rotifer::Error>(())
    /// ```
    pub fn composition(&self, file: impl AsRef<Path>) -> Result<Composition> {
        Composition::of(file.as_ref(), Cpu::choose()?, self.observer())
    }

    /// The GC skew of a sequence file, in up to 100,000 windows of this many letters. By default, that
    /// is a round number which gives up to 500.
    pub fn skew(&self, file: impl AsRef<Path>, window: Option<u64>) -> Result<Skew> {
        Skew::of(file.as_ref(), window, Cpu::choose()?, self.observer())
    }
}
