//! A block's transform as move-to-front ranks and runs, through a range coder. `docs/formats.md` has
//! the rules.

use super::model::{Coder, FAR, Model, RUN, SHORTEST_RUN};
use super::odds::{Odds, PRECISION, TOKENS};
use crate::text::front::FrontList;
use constriction::stream::queue::{DefaultRangeDecoder, DefaultRangeEncoder};
use constriction::stream::{Decode, Encode};

impl Coder for DefaultRangeEncoder {
    #[inline(always)]
    fn code(&mut self, token: usize, odds: &Odds) -> Option<usize> {
        Encode::<PRECISION>::encode_symbol(self, token, odds).ok().map(|()| token)
    }
}

impl Coder for DefaultRangeDecoder {
    #[inline(always)]
    fn code(&mut self, _: usize, odds: &Odds) -> Option<usize> {
        Decode::<PRECISION>::decode_symbol(self, odds).ok().filter(|&token| token < TOKENS)
    }
}

#[inline(always)]
pub(super) fn encode(mut symbols: &[u8]) -> Option<Vec<u32>> {
    let (mut model, mut list, mut coder) =
        (Model::new(), FrontList::new(&[]), DefaultRangeEncoder::new());
    while let Some(&symbol) = symbols.first() {
        let front = list.front();
        let len = if symbols.first_chunk() == Some(&[front; SHORTEST_RUN]) {
            let len = symbols.iter().take_while(|&&symbol| symbol == front).count();
            model.token(&mut coder, RUN, front)?;
            model.run(&mut coder, len, front)?
        } else {
            let rank = list.encode(symbol).into();
            if model.token(&mut coder, FAR.min(rank), front)? == FAR {
                model.far_rank(&mut coder, rank)?;
            }
            1
        };
        symbols = &symbols[len..];
    }
    coder.into_compressed().ok()
}

/// `None` if the words do not code `len` symbols.
#[inline(always)]
pub(super) fn decode(words: Vec<u32>, len: usize) -> Option<Vec<u8>> {
    let mut coder = DefaultRangeDecoder::from_compressed(words).ok()?;
    let (mut model, mut list, mut symbols) =
        (Model::new(), FrontList::new(&[]), Vec::with_capacity(len + 1));
    while symbols.len() < len {
        match model.token(&mut coder, 0, list.front())? {
            RUN => {
                let end = Some(symbols.len() + model.run(&mut coder, 0, list.front())?)
                    .filter(|&end| end <= len)?;
                symbols.resize(end, list.front());
            }
            FAR => symbols.push(list.decode(model.far_rank(&mut coder, 0)?)),
            rank => symbols.push(list.decode(rank as u8)),
        }
    }
    Some(symbols)
}
