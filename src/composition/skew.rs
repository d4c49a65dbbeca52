//! The excess of G over C along a file. In most bacteria it is lowest at the origin of replication.

use super::for_each_piece;
use crate::cpu::{Cpu, dispatch};
use crate::dna::{Letters, WORD_BASES};
use crate::event::Observer;
use crate::input::name_of;
use crate::{Error, Result};
use std::path::Path;

/// The most windows of a size that is chosen here, and of one that is given.
const AMPLE_WINDOWS: usize = 500;
const MOST_WINDOWS: usize = 100_000;

/// The counts of G and of C in one window.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct SkewWindow {
    /// The count of G.
    pub g: u64,
    /// The count of C.
    pub c: u64,
}

/// The GC skew of a file's records, end to end, from [`Builder::skew`](crate::Builder::skew).
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skew {
    /// The number of letters.
    pub len: u64,
    /// The letters of each window but the last, which may have fewer.
    pub window: u64,
    /// The windows, in order.
    pub windows: Vec<SkewWindow>,
    /// The least that the count of G less that of C comes to, from the start.
    pub minimum: i64,
    /// The number of letters after which it first does.
    pub minimum_at: u64,
    /// The same place, as a record's name and a number of its letters.
    pub minimum_in: (Vec<u8>, u64),
}

impl Skew {
    pub(crate) fn of(
        path: &Path,
        window: Option<u64>,
        cpu: Cpu,
        observer: Observer,
    ) -> Result<Self> {
        if window == Some(0) {
            return Err(Error::Request("a window must have a letter or more".into()));
        }
        let (mut skew, mut excess) = (Self { window: window.unwrap_or(1), ..Self::default() }, 0);
        let mut record_start = 0;
        for_each_piece(path, cpu, observer, |header, letters, is_last| {
            let start = skew.len;
            dispatch!(cpu, |cpu| skew.add(cpu, letters, &mut excess));
            if skew.minimum_at > start || start == 0 {
                skew.minimum_in = (name_of(header).into(), skew.minimum_at - record_start);
            }
            record_start = if is_last { skew.len } else { record_start };
            while window.is_none() && skew.windows.len() > 10 * AMPLE_WINDOWS {
                skew.widen(10);
            }
            match skew.windows.len() {
                ..=MOST_WINDOWS => Ok(()),
                _ => Err(Error::input(
                    path,
                    None,
                    "it passes the limit of 100,000 windows; choose wider ones",
                )),
            }
        })?;
        if window.is_none() {
            let is_enough = |&times: &usize| skew.windows.len() <= times * AMPLE_WINDOWS;
            skew.widen([1, 2, 5].into_iter().find(is_enough).unwrap_or(10));
        }
        Ok(skew)
    }

    #[inline(always)]
    fn add(&mut self, cpu: Cpu, mut letters: &[u8], excess: &mut i64) {
        while !letters.is_empty() {
            let (number, room) = (self.len / self.window, self.window - self.len % self.window);
            let inside;
            (inside, letters) = letters.split_at(letters.len().min(room as usize));
            self.windows.resize(number as usize + 1, SkewWindow::default());
            for chunk in inside.chunks(WORD_BASES) {
                let [_, c, g, _] = Letters::read(cpu, chunk, chunk.len()).counts().map(i64::from);
                if *excess - c < self.minimum {
                    self.seek_minimum(chunk, *excess);
                }
                let window = &mut self.windows[number as usize];
                (window.g, window.c) = (window.g + g as u64, window.c + c as u64);
                (*excess, self.len) = (*excess + g - c, self.len + chunk.len() as u64);
            }
        }
    }

    fn seek_minimum(&mut self, letters: &[u8], mut excess: i64) {
        for (passed, letter) in (self.len + 1..).zip(letters.iter().map(u8::to_ascii_uppercase)) {
            excess += i64::from(letter == b'G') - i64::from(letter == b'C');
            if excess < self.minimum {
                (self.minimum, self.minimum_at) = (excess, passed);
            }
        }
    }

    fn widen(&mut self, times: usize) {
        let join = |windows: &[SkewWindow]| SkewWindow {
            g: windows.iter().map(|window| window.g).sum(),
            c: windows.iter().map(|window| window.c).sum(),
        };
        self.windows = self.windows.chunks(times).map(join).collect();
        self.window *= times as u64;
    }
}
